import { z } from 'zod';
import { FilePath, KindAndName } from '../browse.ts';
import { method, pageOf, paging, Time } from '../method.ts';
import { RepoRef } from '../names.ts';

export const SearchType = z.enum(['content', 'path', 'commit']);
export type SearchType = z.infer<typeof SearchType>;

export const Excerpt = z
  .object({
    line: z.int().describe('Counted from 1, in the file or the message. A path is line 1.'),
    text: z.string().describe('Plain text, never HTML. A long line is cut, with `…` at the cut.'),
    marks: z
      .array(z.tuple([z.int(), z.int()]))
      .describe('Start and end of each match in `text`, in UTF-16 code units.'),
  })
  .meta({ id: 'Excerpt' });
export type Excerpt = z.infer<typeof Excerpt>;

export const SearchHit = z
  .object({
    type: SearchType,
    repo: z.string(),
    rev: z.string().describe('The full hash of the commit, or of the revision at which the file was read.'),
    ref: KindAndName.nullable().describe('The branch, bookmark or tag at which the file was read.'),
    path: FilePath.nullable(),
    shownPath: z.string().nullable().describe('Decoded, for people. Both paths are null for a commit.'),
    commit: z.object({ author: z.string(), date: Time, summary: z.string() }).nullable(),
    excerpts: z.array(Excerpt).describe('Some of the lines that match.'),
    hasMoreLines: z.boolean().describe('Whether further lines match.'),
  })
  .meta({ id: 'SearchHit' });
export type SearchHit = z.infer<typeof SearchHit>;

const SearchResults = pageOf(SearchHit).extend({
  cutShort: z
    .boolean()
    .describe('`search_timeout` passed before the page was full; `next` goes on from there.'),
  behind: z
    .array(z.string())
    .describe('The first 20 of the searched repositories whose latest changes are not indexed yet.'),
  behindCount: z.int().describe('How many of those there are.'),
});
export type SearchResults = z.infer<typeof SearchResults>;

export const querySearch = method('search.query', {
  summary: 'Searches file content, paths and commit messages, in the repositories that the caller can read.',
  effect: 'read',
  permission: [{ needs: 'visit' }, { needs: 'repo', param: 'repo', level: 'read' }],
  params: {
    query: z
      .string()
      .max(1000)
      .describe('Words, "phrases", wildcards, `OR`, `NOT`, parentheses and filters such as `path:src`.'),
    type: SearchType.optional().describe('Without it, hits in content come first, then paths, then commits.'),
    repo: RepoRef.optional().describe('Searches only this repository.'),
    ...paging,
  },
  result: SearchResults,
});

const SearchStatus = z.object({
  enabled: z.boolean().describe('The setting `search_enabled`.'),
  repos: z.int(),
  behindCount: z.int().describe('Repositories whose latest changes are not indexed yet.'),
  files: z.int(),
  commits: z.int(),
  bytes: z.number().describe('Of the index on disk.'),
  working: z
    .object({ repo: z.string(), step: z.enum(['files', 'commits']), done: z.int() })
    .nullable()
    .describe('What is being indexed now, and how many files or commits have been looked at.'),
  failures: z
    .array(z.object({ repo: z.string(), message: z.string() }))
    .describe('The first 100 repositories whose last try failed.'),
});
export type SearchStatus = z.infer<typeof SearchStatus>;

export const getSearchStatus = method('search.getStatus', {
  summary: 'Shows the state and size of the search index.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {},
  result: SearchStatus,
});

export const reindex = method('search.reindex', {
  summary: 'Starts a job that checks the search index for damage and brings it up to date.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    repos: z.array(RepoRef).min(1).max(10_000).optional().describe('Only these repositories.'),
    full: z.boolean().default(false).describe('Reads everything anew. The old index answers meanwhile.'),
  },
  result: z.object({ jobId: z.int() }),
});
