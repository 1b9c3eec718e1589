import { z } from 'zod';
import { FilePath } from './browse.ts';
import { Time } from './method.ts';
import { Line } from './names.ts';
import { checkStates } from './check-states.ts';

export const Vote = z.enum(['not_reviewed', 'under_review', 'approved', 'rejected']).meta({ id: 'Vote' });
export type Vote = z.infer<typeof Vote>;

export const CheckState = z.enum(checkStates).meta({ id: 'CheckState' });

export const CheckName = Line.trim().normalize('NFC').min(1, 'must not be empty');

export const MergeMethod = z
  .enum(['merge', 'squash', 'rebase'])
  .describe('`squash` makes one new changeset, and `rebase` copies each onto the target.');
export type MergeMethod = z.infer<typeof MergeMethod>;

export const Missing = z
  .object({
    kind: z.enum(['draft', 'rejection', 'approvals', 'reviewers', 'codeOwners', 'threads', 'check']),
    isRequired: z.boolean().describe('If false, a writer may merge all the same.'),
    message: z.string(),
    names: z.array(z.string()).describe('Of the users, the owners or the check that it waits for.'),
    count: z.int().optional().describe('Of the approvals, threads or files.'),
    path: z.string().optional().describe('The first of those files.'),
  })
  .meta({ id: 'Missing' });
export type Missing = z.infer<typeof Missing>;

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
    editedAt: Time.nullable(),
    replyTo: z.int().nullable().describe('The first comment of its thread, unless it is that.'),
    resolvedBy: Participant.nullable().describe('On the first comment of a thread that is resolved.'),
    canDelete: z.boolean(),
    canEdit: z.boolean(),
    canResolve: z.boolean(),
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
    formerTarget: z.string().optional().describe('Present if a change of the target made it.'),
  })
  .meta({ id: 'Iteration' });
export type Iteration = z.infer<typeof Iteration>;

export const PullRequest = z
  .object({
    id: z.int(),
    title: z.string(),
    state: z.enum(['open', 'closed', 'merged']),
    draft: z.boolean(),
    head: z.string().describe('Of the newest iteration.'),
    checks: CheckState.nullable().describe('The worst result of a build of that head.'),
    isQueued: z.boolean(),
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
      warning: z.string().optional().describe('Why its source was not deleted.'),
    })
    .nullable(),
  queue: z
    .object({
      by: Participant,
      method: MergeMethod,
      position: z.int().describe('Among those for the same branch, counted from 1.'),
      candidate: z.string().nullable().describe('The merged result, once it is offered to CI.'),
    })
    .nullable()
    .describe('Null unless it is in the merge queue.'),
  queueProblem: z.string().nullable().describe('Why it last had to leave the queue.'),
  pullCommand: z
    .string()
    .nullable()
    .describe('Fetches the newest iteration; `{url}` stands for the clone URL of `pullFrom`.'),
  pullFrom: z.string().nullable(),
  may: z.object({
    vote: z.boolean(),
    close: z.boolean(),
    reopen: z.boolean(),
    edit: z.boolean(),
    iterate: z.boolean(),
    merge: z.boolean(),
    delete: z.boolean(),
  }),
}).meta({ id: 'PullRequestDetails' });
export type PullRequestDetails = z.infer<typeof PullRequestDetails>;
