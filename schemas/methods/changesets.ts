import { z } from 'zod';
import { Changeset, FilePath, Rev, RichText } from '../browse.ts';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { MiB } from '../units.ts';
import { repoReader } from './repos.ts';

export const otherRepo = RepoRef.optional().describe('The repository that holds `head`, such as a fork.');
export const readsBoth = [repoReader, { ...repoReader, param: 'otherRepo' }] as const;

export const listChangesets = method('changeset.list', {
  summary: 'Lists changesets, newest first. Very long messages, names and lists are cut.',
  effect: 'read',
  permission: readsBoth,
  params: {
    repo: RepoRef,
    otherRepo,
    head: Rev.optional().describe('Only this and its ancestors.'),
    base: Rev.optional().describe('Not this, nor its ancestors.'),
    oldest: Rev.optional().describe('Only this and its descendants.'),
    branch: Rev.optional().describe('Only this branch or topic. Any other revision counts as `head`.'),
    path: FilePath.optional().describe('Only those that change this file or folder.'),
    skip: z.int().min(0).default(0).describe('Leaves out the newest so many, to reach a page by number.'),
    ...paging,
    limit: z.int().min(1).max(2000).default(100),
  },
  result: pageOf(Changeset).extend({ total: z.int().nullable().describe('Null where counting is dear.') }),
});

export const LONGEST_MESSAGE = 8 * MiB;

export const getChangeset = method('changeset.get', {
  summary: 'Returns a changeset with its message and its neighbours.',
  effect: 'read',
  permission: [repoReader],
  params: {
    repo: RepoRef,
    rev: Rev,
    branch: Rev.optional().describe('Keeps `previous` and `next` on this branch.'),
    messageBytes: z
      .int()
      .min(0)
      .max(LONGEST_MESSAGE)
      .default(LONGEST_MESSAGE)
      .describe('A longer message is cut. The raw patch has all of it.'),
  },
  result: Changeset.extend({
    richMessage: RichText,
    children: z.array(z.string()),
    previous: z.string().nullable().describe('One step back in the log.'),
    next: z.string().nullable(),
  }),
});

export const listSuccessors = method('changeset.successors', {
  summary: 'Tells what has become of an obsolete Mercurial changeset, even if that is hidden.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, rev: Rev.describe('A hash or its start.') },
  result: z.object({
    isObsolete: z.boolean(),
    items: z.array(Changeset).describe('Its latest versions: several after a split, none if it was pruned.'),
  }),
});

export const compareChangesets = method('changeset.compare', {
  summary: 'Resolves the two ends of a comparison, and finds their common ancestors.',
  effect: 'read',
  permission: readsBoth,
  params: { repo: RepoRef, otherRepo, base: Rev, head: Rev },
  result: z.object({ base: Changeset, head: Changeset, ancestors: z.array(z.string()) }),
});
