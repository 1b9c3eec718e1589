import { z } from 'zod';
import { FilePath } from './browse.ts';
import { Time } from './method.ts';

export const Vote = z.enum(['not_reviewed', 'under_review', 'approved', 'rejected']).meta({ id: 'Vote' });
export type Vote = z.infer<typeof Vote>;

export const DiffSpot = z
  .string()
  .regex(/^[on][1-9]\d{0,8}$/)
  .describe('`o12` is line 12 of the old side, `n12` of the new.');

export const Participant = z
  .object({
    id: z.int(),
    username: z.string(),
    name: z.string().describe('First and last name.'),
    isDeleted: z
      .boolean()
      .optional()
      .describe("The account is gone, and its user name may be another's by now."),
  })
  .meta({ id: 'Participant' });
export type Participant = z.infer<typeof Participant>;

export const Comment = z
  .object({
    id: z.int(),
    changeset: z.string().nullable(),
    pullRequest: z.int().nullable(),
    iteration: z.int().nullable().describe('Of the pull request, when the comment was written.'),
    author: Participant,
    text: z.string(),
    html: z.string().describe('The text as sanitised Markdown, with its links and mentions.'),
    path: FilePath.nullable(),
    line: DiffSpot.nullable(),
    lineText: z.string().nullable().describe('The line that was commented on.'),
    shownLine: DiffSpot.nullable().describe(
      'Where that line is in the iteration that was asked for; null if it has changed or is gone.',
    ),
    vote: Vote.nullable(),
    closes: z.boolean().describe('It closed the pull request.'),
    createdAt: Time,
    canDelete: z.boolean(),
  })
  .meta({ id: 'Comment' });
export type Comment = z.infer<typeof Comment>;

export const ReviewEnd = z
  .object({
    repo: z.string().nullable().describe('Null if it is gone, or the caller may not read it.'),
    kind: z.enum(['branch', 'bookmark', 'topic', 'tag', 'rev']),
    name: z.string(),
  })
  .meta({ id: 'ReviewEnd' });
export type ReviewEnd = z.infer<typeof ReviewEnd>;

export const Iteration = z
  .object({
    number: z.int().describe('Counts from 1.'),
    head: z.string(),
    base: z.string().nullable().describe('The common ancestor with the target; null if there is none.'),
    changesetCount: z.int(),
    createdAt: Time,
  })
  .meta({ id: 'Iteration' });
export type Iteration = z.infer<typeof Iteration>;

export const PullRequest = z
  .object({
    id: z.int(),
    title: z.string(),
    state: z.enum(['open', 'closed', 'merged']),
    status: Vote.describe("From the reviewers' votes on the newest iteration."),
    owner: Participant,
    source: ReviewEnd,
    target: ReviewEnd.extend({ repo: z.string() }),
    reviewers: z.array(Participant.extend({ vote: Vote })),
    commentCount: z.int().describe('Those with a text.'),
    createdAt: Time,
    updatedAt: Time,
  })
  .meta({ id: 'PullRequest' });
export type PullRequest = z.infer<typeof PullRequest>;

export const PullRequestDetails = PullRequest.extend({
  description: z.string(),
  descriptionHtml: z.string().describe('As sanitised Markdown.'),
  iterations: z.array(Iteration).describe('Oldest first.'),
  problem: z.string().nullable().describe('Why the last move of the source made no iteration.'),
  ended: z
    .object({
      at: Time,
      by: Participant.nullable(),
      changeset: z.string().nullable().describe('Where it was merged.'),
    })
    .nullable(),
  pullCommand: z
    .string()
    .nullable()
    .describe('Fetches the newest iteration; `{url}` stands for the clone URL of `pullFrom`.'),
  pullFrom: z.string().nullable(),
  may: z.object({
    vote: z.boolean().describe('And close it.'),
    edit: z.boolean(),
    iterate: z.boolean(),
    merge: z.boolean(),
    delete: z.boolean(),
  }),
}).meta({ id: 'PullRequestDetails' });
export type PullRequestDetails = z.infer<typeof PullRequestDetails>;
