import { z } from 'zod';
import { FilePath, Rev } from '../browse.ts';
import { Done, method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { Comment, DiffSpot, Vote } from '../review.ts';
import { repoReader } from './repos.ts';

export const reviewer = [{ needs: 'signIn' }, repoReader] as const;
export const ReviewText = z.string().max(65_536).describe('Markdown. `@name` tells that user.');

const about = {
  repo: RepoRef,
  rev: Rev.optional().describe('A changeset. Give this or `pullRequestId`.'),
  pullRequestId: z.int().optional(),
  iteration: z.int().min(1).optional().describe('Of the pull request; its newest if absent.'),
};

export const listComments = method('comment.list', {
  summary: 'Lists the comments on a changeset, or on all iterations of a pull request, oldest first.',
  effect: 'read',
  permission: [repoReader],
  params: { ...about, ...paging },
  result: pageOf(Comment),
});

export const createComment = method('comment.create', {
  summary:
    'Comments on a changeset or a pull request, or on one line. Only its owner, its reviewers and administrators vote on a pull request or close it.',
  effect: 'write',
  permission: reviewer,
  params: {
    ...about,
    text: ReviewText.default(''),
    path: FilePath.optional().describe('Its new path, or the old one if it was removed.'),
    line: DiffSpot.optional(),
    vote: Vote.optional(),
    close: z.boolean().default(false),
  },
  result: Comment,
});

export const deleteComment = method('comment.delete', {
  summary: "Deletes a comment with its vote. For its author and the repository's admins.",
  effect: 'write',
  permission: reviewer,
  params: { repo: RepoRef, id: z.int() },
  result: Done,
});

export const previewComment = method('comment.preview', {
  summary: 'Renders a text as a comment would show it.',
  effect: 'read',
  permission: reviewer,
  params: { repo: RepoRef, text: ReviewText },
  result: z.object({ html: z.string() }),
});

export const listReviewStates = method('changeset.listReviews', {
  summary: 'Returns the state of review of those of these changesets that have any.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, changesets: z.array(z.string().max(64)).max(2000).describe('Full hashes.') },
  result: z.array(
    z.object({
      changeset: z.string(),
      status: Vote.describe('The latest vote by anyone.'),
      commentCount: z.int(),
      pullRequests: z.array(z.object({ id: z.int(), repo: z.string(), title: z.string() })),
    }),
  ),
});
