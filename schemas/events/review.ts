import { z } from 'zod';
import { CheckState, Vote } from '../review.ts';

const pullRequest = { pullRequestId: z.int(), title: z.string() };
const mentionedIds = z.array(z.int()).describe('Users whom the text newly mentions.');
const addedReviewerIds = z.array(z.int());
const draft = z
  .boolean()
  .optional()
  .describe('Whether it is a draft now. Absent in events from version 0.2.');
const comment = {
  commentId: z.int(),
  changeset: z.string().nullable(),
  pullRequestId: z.int().nullable(),
};

/** Their subject is the repository; for a pull request, its target. */
export const reviewEvents = {
  'comment.created': z.object({
    ...comment,
    vote: Vote.nullable(),
    closes: z.boolean(),
    mentionedIds,
    review: z
      .object({ firstId: z.int(), lastId: z.int() })
      .optional()
      .describe('The comments that were sent as one with it. The last has the mentions of all.'),
  }),
  'comment.updated': z.object({ ...comment, mentionedIds }),
  'comment.resolved': z.object({ ...comment, resolved: z.boolean() }),
  'comment.deleted': z.object(comment),
  'pullRequest.created': z.object({ ...pullRequest, addedReviewerIds, mentionedIds, draft }),
  'pullRequest.updated': z.object({
    ...pullRequest,
    fields: z.array(z.string()).describe('Names of what changed.'),
    addedReviewerIds,
    mentionedIds,
    draft,
  }),
  'pullRequest.iterated': z.object({ ...pullRequest, iteration: z.int(), head: z.string() }),
  'pullRequest.closed': z.object({
    ...pullRequest,
    commentId: z.int().describe('The comment that closed it, which has an event of its own.'),
  }),
  'pullRequest.merged': z.object({ ...pullRequest, changeset: z.string() }),
  'pullRequest.deleted': z.object(pullRequest),
  'pullRequest.reopened': z.object(pullRequest),
  'pullRequest.queued': z.object(pullRequest),
  'pullRequest.dequeued': z.object({
    ...pullRequest,
    reason: z.string().nullable().describe('Null if a user took it out.'),
    queuedById: z.int(),
  }),
  'pullRequest.offered': z.object({
    ...pullRequest,
    changeset: z.string().describe('The merged result that the queue wants built.'),
    targetHead: z.string(),
    branch: z.string(),
    isPushed: z
      .boolean()
      .describe('Whether `branch` exists. Mercurial serves the changeset by its hash alone.'),
  }),
  'status.changed': z.object({
    changeset: z.string(),
    name: z.string(),
    state: CheckState,
    url: z.string().nullable(),
  }),
};

export const reviewReadersEvents = Object.keys(reviewEvents) as (keyof typeof reviewEvents)[];
