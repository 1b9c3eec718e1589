import { z } from 'zod';
import { FileKind, FilePath, FileStatus, Rev, Token } from '../browse.ts';
import { isCut } from '../history.ts';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { otherRepo, readsBoth } from './changesets.ts';

const Side = z.object({
  path: FilePath,
  shownPath: z.string(),
  isCut,
  kind: FileKind,
  size: z.number().nullable(),
  isLarge: z.boolean().describe('Kept beside the history. Its size and content are those of the large file.'),
  revision: z.string().nullable().describe('Of a subrepository.'),
});

export const DiffLine = z
  .object({
    before: z.int().nullable().describe('Its old number; null if it was added.'),
    after: z.int().nullable().describe('Its new number; null if it was removed.'),
    tokens: z.array(Token).describe('Without the line end.'),
    end: z.enum(['crlf', 'none']).optional().describe('A line feed if absent.'),
  })
  .meta({ id: 'DiffLine' });
export type DiffLine = z.infer<typeof DiffLine>;

export const FileDiff = z
  .object({
    status: FileStatus,
    before: Side.nullable(),
    after: Side.nullable(),
    anchor: z.string().describe("The first 12 hex digits of the MD5 of its path, as in Kallithea's links."),
    form: z
      .enum(['text', 'image', 'binary', 'subrepo', 'deferred', 'tooLarge'])
      .describe('`deferred` was left out to keep the reply small; `diff.get` returns it.'),
    added: z.int().nullable().describe('Lines.'),
    removed: z.int().nullable(),
    hunks: z.array(z.array(DiffLine)),
    moreContext: z.boolean().describe('Some unchanged lines are left out.'),
  })
  .meta({ id: 'FileDiff' });
export type FileDiff = z.infer<typeof FileDiff>;

export const diffOptions = {
  context: z.int().min(0).max(1_000_000).default(3),
  ignoreWhitespace: z.boolean().default(false),
};

export const DiffPage = pageOf(FileDiff).extend({
  base: z.string().nullable().describe('Null before the first changeset.'),
  head: z.string(),
  total: z.int().describe('Files in all.'),
});

const between = {
  repo: RepoRef,
  otherRepo,
  base: Rev.optional().describe('The first parent of `head` if absent.'),
  head: Rev,
  ...diffOptions,
};

export const listDiffs = method('diff.list', {
  summary:
    'Lists the files that differ between two changesets, with hunks for the first `cut_off_limit` bytes.',
  effect: 'read',
  permission: readsBoth,
  params: { ...between, ...paging },
  result: DiffPage,
});

export const getDiff = method('diff.get', {
  summary: 'Returns the difference in one file, or null if there is none.',
  effect: 'read',
  permission: readsBoth,
  params: { ...between, path: FilePath.describe('Its new path, or the old one if it was removed.') },
  result: FileDiff.nullable(),
});
