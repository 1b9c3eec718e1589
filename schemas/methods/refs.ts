import { z } from 'zod';
import { Changeset, FilePath, LONGEST_PATH, KindAndName, RefKind, Rev } from '../browse.ts';
import { isCut } from '../history.ts';
import { method, pageOf, paging, query } from '../method.ts';
import { Description, Line, RepoRef } from '../names.ts';
import { repoReader, repoWriter } from './repos.ts';

const shortRev = z.string().describe('Like `rev`, but without a prefix where none is needed now.');

export const Ref = z
  .object({
    kind: RefKind,
    name: z.string(),
    rev: z.string().describe('Means this ref in any call, whatever else has its name. Its hash if `isCut`.'),
    shortRev,
    isCut,
    closed: z.boolean(),
    isDefault: z.boolean(),
    isProtected: z.boolean(),
    divergence: z
      .object({
        base: z.string().describe('The default branch, as a revision.'),
        ahead: z.int().describe('Changesets that only this ref has.'),
        behind: z.int().describe('Changesets that only the default branch has.'),
      })
      .optional()
      .describe('With `compare`, and not for tags.'),
    changeset: Changeset,
  })
  .meta({ id: 'Ref' });
export type Ref = z.infer<typeof Ref>;

export const listRefPage = method('ref.list', {
  summary: 'Lists branches, bookmarks, topics and tags, in that order and then by name.',
  effect: 'read',
  permission: [repoReader],
  params: {
    repo: RepoRef,
    kind: RefKind.optional(),
    query,
    rev: Rev.optional().describe('Only those that point at this changeset.'),
    compare: z
      .boolean()
      .default(false)
      .describe('Also counts how far each is ahead of the default branch, and behind it.'),
    ...paging,
  },
  result: pageOf(Ref).extend({
    counts: z
      .object({ branch: z.int(), tag: z.int(), bookmark: z.int(), topic: z.int().optional() })
      .describe('Of all, whatever the filters. `topic` is absent if there is none.'),
  }),
});

export const resolveRef = method('ref.resolve', {
  summary: 'Says what a revision stands for, and splits it from the path that follows it in an address.',
  effect: 'read',
  permission: [repoReader],
  params: {
    repo: RepoRef,
    address: z
      .array(z.string().min(1).max(LONGEST_PATH))
      .max(LONGEST_PATH / 2)
      .default([])
      .describe('Decoded segments, such as `["fix", "typo", "README"]`. Empty for where pages start.'),
    from: Rev.optional().describe('Where the path was taken from. It is followed if it has been renamed.'),
  },
  result: z.object({
    rev: z.string().describe('With a prefix if it names a ref; else `tip` or the full hash.'),
    shortRev,
    ref: KindAndName.nullable(),
    changeset: z.string(),
    path: FilePath,
  }),
});

const NewName = Line.min(1, 'must not be empty');
const output = z.string().describe('What hooks printed.');

/** A topic begins with its first changeset, and ends when it is merged or pruned. */
const madeByName = RefKind.exclude(['topic']).default('branch');

export const createRef = method('ref.create', {
  summary:
    'Creates a branch, bookmark or tag, under the rules of a push. In Mercurial a branch or a tag takes a commit.',
  effect: 'write',
  permission: [repoWriter],
  params: {
    repo: RepoRef,
    kind: madeByName,
    name: NewName,
    rev: Rev.optional().describe('The default branch if absent.'),
    message: Description.default('').describe("Makes a Git tag annotated. In Mercurial, the commit's."),
  },
  result: z.object({ rev: z.string().describe('Means the new ref.'), output }),
});

export const deleteRef = method('ref.delete', {
  summary:
    'Deletes a branch, bookmark or tag, under the rules of a push. A Mercurial branch is closed instead.',
  effect: 'write',
  permission: [repoWriter],
  params: {
    repo: RepoRef,
    kind: madeByName,
    name: z.string().min(1).max(LONGEST_PATH),
    changeset: z.string().max(64).optional().describe('Its hash. The call is refused if the ref has moved.'),
  },
  result: z.object({ changeset: z.string().describe('Where it pointed.'), output }),
});
