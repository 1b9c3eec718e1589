import { AppError } from '../../../../schemas/errors.ts';
import {
  createGist,
  deleteGist,
  getGist,
  getGistById,
  type Gist,
  listOwnGists,
} from '../../../../schemas/methods/gists.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { isObject } from '../../../base/system/parse-json.ts';
import { anyUser, apiMethod, selfOnly } from '../api/api-method.ts';
import { anything, ref, text } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { everyPage } from '../api/long-lists.ts';
import { type ApiObject, localTime } from '../api/objects.ts';

const gistObject = (call: Call, gist: Gist): ApiObject => ({
  gist_id: gist.id,
  type: gist.type,
  access_id: gist.accessId,
  description: gist.description,
  url: gist.aliasUrl ?? `${call.services.siteUrl.base}/_admin/gists/${encodeURIComponent(gist.accessId)}`,
  expires: gist.expiresAt === null ? -1 : gist.expiresAt / 1000,
  created_on: localTime(gist.createdAt, 'milliseconds'),
});

/** In this API even a public gist "does not exist" for a caller who may not change it. */
async function ownGist(call: Call, named: Ref): Promise<Gist> {
  try {
    const gist =
      typeof named === 'number'
        ? await call.rpc(getGistById, { id: named })
        : (await call.rpc(getGist, { gist: named })).gist;
    if (gist.canChange) return gist;
  } catch (error) {
    if (!(error instanceof AppError)) throw error;
  }
  throw new ApiError(`gist \`${named}\` does not exist`);
}

function readFiles(files: unknown): { name: string; text: string }[] {
  const malformed = new AppError('invalid_input', 'files must look like {"a.txt": {"content": "text"}}');
  if (!isObject(files)) throw malformed;
  return Object.entries(files).map(([name, file]) => {
    if (!isObject(file) || typeof file['content'] !== 'string') throw malformed;
    return { name, text: file['content'] };
  });
}

function secondsOf(lifetime: string): number | null {
  const minutes = Number(lifetime);
  if (minutes === -1) return null;
  if (minutes > 0) return minutes * 60;
  throw new AppError('invalid_input', 'lifetime must be a number of minutes above 0, or -1 for ever');
}

export const gistMethods = [
  apiMethod('get_gist', {
    required: { gistid: ref },
    permission: anyUser,
    run: async ({ gistid }, call) => gistObject(call, await ownGist(call, gistid)),
  }),

  apiMethod('get_gists', {
    optional: { userid: ref },
    permission: [selfOnly],
    run({ userid }, call) {
      const user = call.user(userid).id;
      return everyPage(
        (paging) => call.rpc(listOwnGists, { ...paging, user }),
        (gist) => gistObject(call, gist),
      );
    },
  }),

  apiMethod('create_gist', {
    required: { files: anything },
    optional: { owner: ref, gist_type: text, lifetime: text, description: text },
    permission: anyUser,
    async run({ files, owner, gist_type, lifetime = '-1', description }, call) {
      const { id } = call.user(owner);
      const gist = await failingAs('failed to create gist', () =>
        call.rpc(createGist, {
          files: readFiles(files),
          // `gist.create` refuses any other type, and another owner unless an administrator asks.
          type: gist_type as Gist['type'] | undefined,
          owner: id === call.me.id ? undefined : id,
          lifetimeSeconds: secondsOf(lifetime),
          description,
        }),
      );
      return { msg: 'created new gist', gist: gistObject(call, gist) };
    },
  }),

  apiMethod('delete_gist', {
    required: { gistid: ref },
    permission: anyUser,
    async run({ gistid }, call) {
      const { accessId } = await ownGist(call, gistid);
      await failingAs(`failed to delete gist ID:${accessId}`, () => call.rpc(deleteGist, { gist: accessId }));
      return { msg: `deleted gist ID:${accessId}`, gist: null };
    },
  }),
];
