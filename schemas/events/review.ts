import { z } from 'zod';
import { Vote } from '../review.ts';

const pullRequest = { pullRequestId: z.int(), title: z.string() };
const mentionedIds = z.array(z.int()).describe('Users whom the text newly mentions.');
const addedReviewerIds = z.array(z.int());
const comment = {
  commentId: z.int(),
  changeset: z.string().nullable(),
  pullRequestId: z.int().nullable(),
};

/** Their subject is the repository; for a pull request, its target. */
export const reviewEvents = {
  'comment.created': z.object({ ...comment, vote: Vote.nullable(), closes: z.boolean(), mentionedIds }),
  'comment.deleted': z.object(comment),
  'pullRequest.created': z.object({ ...pullRequest, addedReviewerIds, mentionedIds }),
  'pullRequest.updated': z.object({
    ...pullRequest,
    fields: z.array(z.string()).describe('Names of what changed.'),
    addedReviewerIds,
    mentionedIds,
  }),
  'pullRequest.iterated': z.object({ ...pullRequest, iteration: z.int(), head: z.string() }),
  'pullRequest.closed': z.object({
    ...pullRequest,
    commentId: z.int().describe('The comment that closed it, which has an event of its own.'),
  }),
  'pullRequest.merged': z.object({ ...pullRequest, changeset: z.string() }),
  'pullRequest.deleted': z.object(pullRequest),
};

export const reviewReadersEvents = Object.keys(reviewEvents) as (keyof typeof reviewEvents)[];
