import { z } from 'zod';
import { Changeset, FileEntry, FilePath, Rev, Token } from '../browse.ts';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { repoReader } from './repos.ts';

const at = {
  repo: RepoRef,
  rev: Rev.optional().describe('If absent, the landing revision, or else the default branch.'),
};
const changeset = z.string().describe('The hash that `rev` stands for.');

export const FileContent = z
  .object({
    form: z.enum(['text', 'image', 'binary', 'tooLarge']),
    lines: z.array(z.array(Token)).describe('Of a text, without line ends.'),
    language: z.string().nullable(),
    encoding: z.string().nullable(),
    canShowFull: z.boolean().describe('`full` would show what is too large now.'),
  })
  .meta({ id: 'FileContent' });
export type FileContent = z.infer<typeof FileContent>;

export const getFile = method('file.get', {
  summary: 'Says what is at a path and, for a file, returns it highlighted.',
  effect: 'read',
  permission: [repoReader],
  params: {
    ...at,
    path: FilePath.default(''),
    full: z.boolean().default(false).describe('Also shows a text beyond `cut_off_limit`.'),
  },
  result: z.object({ changeset, entry: FileEntry, content: FileContent.nullable() }),
});

export const listFiles = method('file.list', {
  summary: 'Lists what a folder holds: folders first, then by name.',
  effect: 'read',
  permission: [repoReader],
  params: { ...at, path: FilePath.default(''), ...paging },
  result: pageOf(FileEntry),
});

export const findFiles = method('file.find', {
  summary: 'Finds files whose path holds the letters of a text in order, best match first.',
  effect: 'read',
  permission: [repoReader],
  params: { ...at, query: z.string().max(200), limit: paging.limit },
  result: z.array(FileEntry.pick({ path: true, shownPath: true, isCut: true })),
});

export const blameFile = method('file.blame', {
  summary: 'Says which changeset wrote each line of a file.',
  effect: 'read',
  permission: [repoReader],
  params: { ...at, path: FilePath },
  result: z.object({
    runs: z.array(z.object({ changeset: z.string(), lines: z.int() })).describe('From the first line on.'),
    changesets: z.array(Changeset),
  }),
});

export const renderFile = method('file.render', {
  summary: 'Renders a Markdown, reStructuredText or text file; for a folder or without `path`, its README.',
  effect: 'read',
  permission: [repoReader],
  params: { ...at, path: FilePath.optional() },
  result: z
    .object({
      changeset,
      path: FilePath.describe('Of the file that was read. Symbolic links are followed.'),
      html: z.string().describe('Sanitised. Relative links and images are left as they were written.'),
    })
    .nullable()
    .describe('Null if there is no README, or the file is of no such kind.'),
});
