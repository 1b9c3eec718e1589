import { decodeBytes, isBinary } from '../../../../schemas/decoding.ts';
import type { Page, Paging, ResultOf } from '../../../../schemas/method.ts';
import * as methods from '../../../../schemas/methods/gists.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { IndexKey } from '../../../base/store/collection.ts';
import { hasExpired } from '../../../base/system/has-expired.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { bind, type Binding } from '../../feature.ts';
import { MOST_SHOWN_BYTES } from '../../reading/browse/content.ts';
import { isImageName, markupOf } from '../../reading/text/file-kinds.ts';
import type { TextService } from '../../reading/text/text-service.ts';
import { describeGist } from './describe.ts';
import {
  mayChange,
  noSuchGist,
  requireFile,
  requireGist,
  requireOwnGist,
  requireRevision,
} from './lookup.ts';
import type { GistRecord, Gists, StoredFile } from './records.ts';

interface Parts {
  settings: Settings;
  users: Users;
  access: Access;
  text: TextService;
}

export function gistReadMethods(parts: Parts, gists: Gists): Binding[] {
  const { settings, users, text } = parts;
  const describe = (gist: GistRecord, caller: Caller): methods.Gist =>
    describeGist(parts, gists, gist, caller);

  function list(
    index: 'public' | 'owner',
    prefixes: IndexKey[],
    paging: Paging,
    caller: Caller,
  ): Page<methods.Gist> {
    const where = (gist: GistRecord): boolean => !hasExpired(gist);
    const { items, next } = gists.records.page({ ...paging, index, prefixes, descending: true, where });
    return { items: items.map((gist) => describe(gist, caller)), next };
  }

  async function show(file: StoredFile, full: boolean): Promise<ResultOf<typeof methods.getGistFile>> {
    const blank = { lines: [], language: null, encoding: null, canShowFull: false };
    const { name, size, contentId } = file;
    const bytes = gists.bytesOf(file);
    if (isBinary(bytes))
      return { content: { ...blank, form: isImageName(name) ? 'image' : 'binary' }, html: null };
    const canShowFull = size <= MOST_SHOWN_BYTES;
    if (!canShowFull || (size >= settings.cut_off_limit && !full))
      return { content: { ...blank, form: 'tooLarge', canShowFull }, html: null };
    const source = { id: `gist:${contentId}`, name, load: () => Promise.resolve(bytes) };
    const html = markupOf(name) === 'plain' ? undefined : await text.render(source);
    return { content: { ...blank, ...(await text.highlight(source)), form: 'text' }, html: html ?? null };
  }

  return [
    bind(methods.getGist, ({ gist: accessId, rev }, caller) => {
      const gist = requireGist(gists, accessId);
      return { gist: describe(gist, caller), revision: requireRevision(gists, gist, rev) };
    }),

    bind(methods.getGistById, ({ id }, caller) => {
      const gist = gists.records.get(id);
      if (!gist || hasExpired(gist) || !mayChange(parts.access, caller, gist)) throw noSuchGist(id);
      return describe(gist, caller);
    }),

    bind(methods.getGistFile, ({ gist, rev, name, full }) =>
      show(requireFile(requireRevision(gists, requireGist(gists, gist), rev), name), full),
    ),

    bind(methods.openGist, ({ gist: accessId }, caller) => {
      const gist = requireOwnGist(parts.access, gists, accessId, caller);
      const files = gists.latest(gist).files.map((file) => {
        const bytes = gists.bytesOf(file);
        return {
          name: file.name,
          text: isBinary(bytes) ? null : decodeBytes(bytes, settings.default_encoding).text,
        };
      });
      return { gist: describe(gist, caller), files };
    }),

    bind(methods.listGists, (paging, caller) => list('public', [[]], paging, caller)),

    bind(methods.listOwnGists, ({ user, type, ...paging }, caller) => {
      const { id } = users.require(user ?? signedIn(caller).id);
      const prefixes = (type ? [type] : ['public', 'private']).map((each) => [id, each]);
      return list('owner', prefixes, paging, caller);
    }),

    bind(methods.listGistRevisions, ({ gist, ...paging }) =>
      gists.revisions.page({
        ...paging,
        index: 'number',
        prefixes: [[requireGist(gists, gist).id]],
        descending: true,
      }),
    ),
  ];
}
