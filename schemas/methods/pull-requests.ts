import { z } from 'zod';
import { Changeset, FilePath, FileStatus, Rev } from '../browse.ts';
import { Done, method, pageOf, paging } from '../method.ts';
import { RepoRef, UserRef } from '../names.ts';
import { PullRequest, PullRequestDetails } from '../review.ts';
import { reviewer, ReviewText } from './comments.ts';
import { DiffPage, diffOptions, FileDiff } from './diffs.ts';
import { repoReader } from './repos.ts';

const one = { repo: RepoRef.describe('The target.'), id: z.int() };
export { one as onePullRequest };
const title = z.string().trim().min(1).max(255);
const state = z.enum(['open', 'closed', 'all']).default('open').describe('`closed` includes merged ones.');
const draft = z.boolean().describe('A draft cannot be merged, and its reviewers are not asked yet.');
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
    draft: draft.default(false),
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
    draft: draft.optional(),
    base: Rev.optional().describe('Another branch or bookmark to merge into. That makes a new iteration.'),
    addReviewers: z.array(UserRef).max(100).default([]),
    removeReviewers: z.array(UserRef).max(100).default([]),
  },
  result: PullRequestDetails,
});

export const reopenPullRequest = method('pullRequest.reopen', {
  summary: "Opens a closed pull request again. For its owner, its reviewers and the target's admins.",
  effect: 'write',
  permission: reviewer,
  params: one,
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

const part = {
  ...one,
  iteration,
  since: z
    .int()
    .min(1)
    .optional()
    .describe('Compares with this earlier iteration, and leaves out what only a newer base has brought.'),
  changeset: z.string().max(64).optional().describe('Only this changeset of the iteration, by its hash.'),
};

const between = { ...part, ...diffOptions };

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

export const listPullRequestFiles = method('pullRequest.listFiles', {
  summary: 'Lists the files of `pullRequest.listDiffs` in its order, without reading them.',
  effect: 'read',
  permission: [repoReader],
  params: { ...part, ...paging },
  result: pageOf(
    z.object({
      path: FilePath,
      shownPath: z.string(),
      status: FileStatus,
      anchor: z.string(),
      isViewed: z.boolean().describe('The caller has marked it, and it has not changed since.'),
    }),
  ).extend({ total: z.int() }),
});

export const markViewed = method('pullRequest.markViewed', {
  summary: 'Notes for the caller alone that they have read a file as it is in one iteration.',
  effect: 'write',
  permission: reviewer,
  params: { ...one, iteration, path: FilePath, viewed: z.boolean().default(true) },
  result: Done,
});
