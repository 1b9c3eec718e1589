import { z } from 'zod';
import { Done, method, pageOf, paging, Time } from '../method.ts';
import { Description, Line, UserRef } from '../names.ts';
import { FileContent } from './files.ts';

const GistType = z.enum(['public', 'private']);

const GistFileName = Line.min(1, 'must not be empty')
  .refine((name) => !name.includes('/'), 'must not hold "/": a gist has no folders')
  .refine((name) => name.trim() !== '' && !/^\.\.?$/.test(name), 'must not be blank, "." or ".."');

export const GistRevision = z
  .object({
    hash: z.string(),
    number: z.int().describe('Counts from 0.'),
    author: z.string(),
    time: Time,
    files: z.array(z.object({ name: z.string(), size: z.int() })),
  })
  .meta({ id: 'GistRevision' });
export type GistRevision = z.infer<typeof GistRevision>;

export const Gist = z
  .object({
    id: z.int(),
    accessId: z.string().describe('What its address holds. Whoever has that of a private gist can read it.'),
    type: GistType,
    owner: z.string(),
    description: z.string(),
    aliasUrl: z.string().nullable().describe('Null unless `gist_alias_url` is set.'),
    createdAt: Time,
    modifiedAt: Time,
    expiresAt: Time.nullable(),
    latest: GistRevision,
    canChange: z.boolean().describe('The caller is its owner or an administrator.'),
  })
  .meta({ id: 'Gist' });
export type Gist = z.infer<typeof Gist>;

const gist = z.string().max(250).describe('Its `accessId`.');
const rev = z.string().max(40).default('tip').describe('A hash or its start, a number, or `tip`.');
const text = z.string();
const lifetimeSeconds = z.number().min(1).max(1e10).nullable();

export const createGist = method('gist.create', {
  summary: 'Creates a gist.',
  effect: 'write',
  permission: [{ needs: 'signIn' }, { needs: 'adminToSet', param: 'owner' }],
  params: {
    files: z.array(z.strictObject({ name: GistFileName, text })).min(1, 'a gist needs at least one file'),
    type: GistType.default('public').describe(
      'A private gist is in no public list, and has a secret address.',
    ),
    description: Description.default(''),
    lifetimeSeconds: lifetimeSeconds.default(null).describe('It is erased after this time. Null for never.'),
    owner: UserRef.optional().describe('The caller if absent.'),
  },
  result: Gist,
});

export const getGist = method('gist.get', {
  summary: 'Returns a gist with one of its revisions.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  params: { gist, rev },
  result: z.object({ gist: Gist, revision: GistRevision }),
});

export const getGistById = method('gist.getById', {
  summary: 'Returns the gist that an event names. Only for its owner and for administrators.',
  effect: 'read',
  permission: [{ needs: 'signIn' }],
  params: { id: z.int() },
  result: Gist,
});

export const getGistFile = method('gist.getFile', {
  summary: 'Returns a file of a gist, highlighted and, if it is Markdown or reStructuredText, rendered.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  params: {
    gist,
    rev,
    name: z.string().max(1000),
    full: z.boolean().default(false).describe('Also shows a text beyond `cut_off_limit`.'),
  },
  result: z.object({ content: FileContent, html: z.string().nullable().describe('Sanitised.') }),
});

export const openGist = method('gist.open', {
  summary:
    'Returns a gist with the text of its files, to edit them. Only for its owner and for administrators.',
  effect: 'read',
  permission: [{ needs: 'signIn' }],
  params: { gist },
  result: z.object({
    gist: Gist,
    files: z.array(z.object({ name: z.string(), text: text.nullable().describe('Null if binary.') })),
  }),
});

export const listGists = method('gist.list', {
  summary: 'Lists the public gists, newest first.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  params: paging,
  result: pageOf(Gist),
});

export const listOwnGists = method('user.listGists', {
  summary: "Lists a user's gists, newest first.",
  effect: 'read',
  permission: [{ needs: 'signIn' }, { needs: 'self', param: 'user' }],
  params: {
    user: UserRef.optional().describe('The caller if absent.'),
    type: GistType.optional().describe('Both if absent.'),
    ...paging,
  },
  result: pageOf(Gist),
});

export const listGistRevisions = method('gist.listRevisions', {
  summary: 'Lists the revisions of a gist, newest first.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  params: { gist, ...paging },
  result: pageOf(GistRevision),
});

export const updateGist = method('gist.update', {
  summary:
    'Changes a gist; other files make a new revision. What is absent stays as it is. Only for its owner and for administrators.',
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: {
    gist,
    parent: z
      .string()
      .max(40)
      .optional()
      .describe('Fails with `conflict` unless this hash is still the latest.'),
    files: z
      .array(
        z
          .strictObject({
            name: GistFileName,
            text: text.optional(),
            keep: z
              .string()
              .max(1000)
              .optional()
              .describe('Takes the bytes of the present file of this name.'),
          })
          .refine(
            (file) => (file.text === undefined) !== (file.keep === undefined),
            'needs `text` or `keep`',
          ),
      )
      .min(1, 'a gist needs at least one file')
      .optional()
      .describe('All the files that it is to have.'),
    description: Description.optional(),
    lifetimeSeconds: lifetimeSeconds.optional().describe('Counted from now. Null for never.'),
  },
  result: Gist,
});

export const deleteGist = method('gist.delete', {
  summary: 'Erases a gist with all its revisions. Only for its owner and for administrators.',
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: { gist },
  result: Done,
});
