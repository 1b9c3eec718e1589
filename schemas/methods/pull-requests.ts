import { z } from 'zod';
import { Changeset, FilePath, Rev } from '../browse.ts';
import { Done, method, pageOf, paging } from '../method.ts';
import { RepoRef, UserRef } from '../names.ts';
import { PullRequest, PullRequestDetails } from '../review.ts';
import { reviewer, ReviewText } from './comments.ts';
import { DiffPage, diffOptions, FileDiff } from './diffs.ts';
import { repoReader } from './repos.ts';

const one = { repo: RepoRef.describe('The target.'), id: z.int() };
const title = z.string().trim().min(1).max(255);
const state = z.enum(['open', 'closed', 'all']).default('open').describe('`closed` includes merged ones.');
const iteration = z.int().min(1).optional().describe('The newest if absent.');

export const createPullRequest = method('pullRequest.create', {
  summary:
    'Asks for a review of the changesets that `head` has and `base` lacks. Whoever can read the target can read them.',
  effect: 'write',
  permission: [...reviewer, { ...repoReader, param: 'otherRepo' }],
  params: {
    repo: one.repo,
    base: Rev.optional().describe(
      "The branch or bookmark to merge into. Where the target's pages start if absent.",
    ),
    otherRepo: RepoRef.optional().describe('The source, if it is not the target.'),
    head: Rev.describe('A branch, bookmark or topic is followed: each move makes a new iteration.'),
    title: title.optional(),
    description: ReviewText.default(''),
    reviewers: z.array(UserRef).max(100).default([]),
  },
  result: PullRequestDetails,
});

export const getPullRequest = method('pullRequest.get', {
  summary: 'Returns a pull request.',
  effect: 'read',
  permission: [repoReader],
  params: one,
  result: PullRequestDetails,
});

export const listPullRequests = method('pullRequest.list', {
  summary: 'Lists the pull requests to a repository, or from it, newest first.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, direction: z.enum(['to', 'from']).default('to'), state, ...paging },
  result: pageOf(PullRequest).extend({
    openCount: z.int().describe('Of the open ones to the repository, whatever the filters.'),
  }),
});

export const listOwnPullRequests = method('pullRequest.listMine', {
  summary: "Lists the caller's pull requests, newest first.",
  effect: 'read',
  permission: [{ needs: 'signIn' }],
  params: {
    role: z
      .enum(['owner', 'reviewer', 'awaited'])
      .describe('`awaited` are open ones that the caller has yet to approve or reject.'),
    state,
    ...paging,
  },
  result: pageOf(PullRequest),
});

export const updatePullRequest = method('pullRequest.update', {
  summary: "Changes an open pull request. For its owner and the target's admins.",
  effect: 'write',
  permission: reviewer,
  params: {
    ...one,
    title: title.optional(),
    description: ReviewText.optional(),
    owner: UserRef.optional(),
    addReviewers: z.array(UserRef).max(100).default([]),
    removeReviewers: z.array(UserRef).max(100).default([]),
  },
  result: PullRequestDetails,
});

export const addIteration = method('pullRequest.addIteration', {
  summary: 'Moves an open pull request to another head of its source. For its owner and administrators.',
  effect: 'write',
  permission: reviewer,
  params: { ...one, head: Rev },
  result: PullRequestDetails,
});

export const deletePullRequest = method('pullRequest.delete', {
  summary:
    "Deletes a pull request with its comments. For its owner, and while it is open for either repository's admins.",
  effect: 'write',
  permission: reviewer,
  params: one,
  result: Done,
});

export const listPullRequestChangesets = method('pullRequest.listChangesets', {
  summary: 'Lists the changesets of an iteration, newest first, even if their source no longer has them.',
  effect: 'read',
  permission: [repoReader],
  params: { ...one, iteration, ...paging },
  result: pageOf(Changeset),
});

const between = {
  ...one,
  iteration,
  since: z.int().min(1).optional().describe('Compares with this earlier iteration instead of the base.'),
  changeset: z.string().max(64).optional().describe('Only this changeset of the iteration, by its hash.'),
  ...diffOptions,
};

export const listPullRequestDiffs = method('pullRequest.listDiffs', {
  summary: 'As `diff.list`, for what an iteration changes.',
  effect: 'read',
  permission: [repoReader],
  params: { ...between, ...paging },
  result: DiffPage,
});

export const getPullRequestDiff = method('pullRequest.getDiff', {
  summary: 'As `diff.get`, for what an iteration changes.',
  effect: 'read',
  permission: [repoReader],
  params: { ...between, path: FilePath },
  result: FileDiff.nullable(),
});

export const checkMerge = method('pullRequest.checkMerge', {
  summary: 'Tries the merge of the newest iteration without changing anything.',
  effect: 'read',
  permission: [repoReader],
  params: one,
  result: z.object({
    head: z.string(),
    targetHead: z.string().nullable().describe('Null if the target has no such head.'),
    outcome: z.enum(['fastForward', 'merge', 'conflicts', 'impossible']),
    conflicts: z.array(z.string()).describe('Paths, as they are shown.'),
    obstacle: z
      .string()
      .nullable()
      .describe('Why it is impossible, or why the caller would be refused, such as a lock.'),
    message: z.string().describe('The default message of the merge changeset.'),
  }),
});

export const mergePullRequest = method('pullRequest.merge', {
  summary:
    'Merges the newest iteration, as a push by the caller: locks, protections, quotas and hooks apply.',
  effect: 'write',
  permission: [{ needs: 'signIn' }, { ...repoReader, level: 'write' }],
  params: {
    ...one,
    head: z.string().max(64).describe('From `pullRequest.checkMerge`. Refused if it has moved.'),
    targetHead: z.string().max(64).describe('Likewise.'),
    message: z.string().max(65_536).optional(),
    fastForward: z.boolean().default(false).describe('Makes no merge changeset where none is needed.'),
  },
  result: PullRequestDetails,
});
