import { z } from 'zod';
import { method } from '../method.ts';
import { MergeMethod, Missing, PullRequestDetails } from '../review.ts';
import { reviewer } from './comments.ts';
import { onePullRequest } from './pull-requests.ts';
import { repoReader, repoWriter } from './repos.ts';

export const checkMerge = method('pullRequest.checkMerge', {
  summary: 'Tries the merge of the newest iteration without changing anything, and says what it lacks.',
  effect: 'read',
  onLeader: true,
  permission: [repoReader],
  params: onePullRequest,
  result: z.object({
    head: z.string(),
    targetHead: z.string().nullable().describe('Null if the target has no such head.'),
    outcome: z.enum(['fastForward', 'merge', 'conflicts', 'impossible']),
    conflicts: z.array(z.string()).describe('Paths, as they are shown.'),
    obstacle: z
      .string()
      .nullable()
      .describe('Why it is impossible, or why the caller would be refused, such as a lock or a rule.'),
    missing: z.array(Missing),
    mayQueue: z.boolean().describe('Nothing but what is `missing` keeps the caller from merging.'),
    mayDeleteSource: z.boolean(),
    methods: z.array(MergeMethod).describe('Those that suit its changesets.'),
    message: z.string().describe('The default message of the merge changeset.'),
    squashMessage: z.string().describe('The same for `squash`.'),
  }),
});

const merger = [{ needs: 'signIn' }, repoWriter] as const;

const choices = {
  ...onePullRequest,
  head: z.string().max(64).describe('From `pullRequest.checkMerge`. Refused if it has moved.'),
  method: MergeMethod.default('merge'),
  message: z.string().max(65_536).optional().describe('Not for `rebase`, which keeps the messages.'),
  fastForward: z
    .boolean()
    .default(false)
    .describe('Makes no merge changeset where none is needed. Nor does Mercurial without a `message`.'),
  deleteSource: z
    .boolean()
    .default(false)
    .describe('Afterwards deletes the branch or bookmark, or closes a Mercurial branch.'),
};

export const mergePullRequest = method('pullRequest.merge', {
  summary:
    'Merges the newest iteration, as a push by the caller: locks, protections, quotas and hooks apply.',
  effect: 'write',
  permission: merger,
  params: { ...choices, targetHead: z.string().max(64).describe('Like `head`.') },
  result: PullRequestDetails,
});

export const enqueuePullRequest = method('pullRequest.enqueue', {
  summary:
    "Merges the newest iteration in the caller's name once it is ready, and the required checks have passed on the merged result.",
  effect: 'write',
  permission: merger,
  params: choices,
  result: PullRequestDetails,
});

export const dequeuePullRequest = method('pullRequest.dequeue', {
  summary: "Takes a pull request out of the merge queue. For its owner and the target's writers.",
  effect: 'write',
  permission: reviewer,
  params: onePullRequest,
  result: PullRequestDetails,
});
