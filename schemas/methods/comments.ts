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

const place = {
  path: FilePath.optional().describe('Its new path, or the old one if it was removed.'),
  line: DiffSpot.optional(),
  replyTo: z.int().optional().describe('A comment on a line whose thread it joins, in place of those two.'),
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
    'Comments on a changeset or a pull request, or on one line. Only its owner, its reviewers and administrators vote on a pull request or close it. Where a protection requires pull requests, writers vote too.',
  effect: 'write',
  permission: reviewer,
  params: {
    ...about,
    text: ReviewText.default(''),
    ...place,
    vote: Vote.optional(),
    close: z.boolean().default(false),
  },
  result: Comment,
});

export const submitReview = method('comment.createReview', {
  summary: 'Stores comments on lines together with a general one and a vote: all or none, and with one mail.',
  effect: 'write',
  permission: reviewer,
  params: {
    ...about,
    comments: z
      .array(
        z.strictObject({
          text: ReviewText,
          ...place,
          iteration: about.iteration.describe("The review's if absent."),
        }),
      )
      .max(200)
      .default([]),
    text: ReviewText.default(''),
    vote: Vote.optional(),
    close: z.boolean().default(false),
  },
  result: z.array(Comment),
});

export const updateComment = method('comment.update', {
  summary: 'Changes the text of a comment. For its author.',
  effect: 'write',
  permission: reviewer,
  params: { repo: RepoRef, id: z.int(), text: ReviewText },
  result: Comment,
});

export const resolveThread = method('comment.resolve', {
  summary:
    "Marks the thread of a comment on a line as resolved, or as open. For whoever began it, the pull request's owner and writers.",
  effect: 'write',
  permission: reviewer,
  params: { repo: RepoRef, id: z.int(), resolved: z.boolean().default(true) },
  result: Done,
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
      status: Vote.describe('That of its open pull request, or else the latest outcome or vote.'),
      commentCount: z.int(),
      pullRequests: z.array(z.object({ id: z.int(), repo: z.string(), title: z.string() })),
    }),
  ),
});
