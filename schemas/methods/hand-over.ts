import { z } from 'zod';
import { method } from '../method.ts';
import { UserRef } from '../names.ts';

export const Belonging = z
  .object({
    kind: z.enum([
      'repo',
      'repoGroup',
      'userGroup',
      'deletedRepo',
      'gist',
      'privateGist',
      'pullRequest',
      'review',
      'webhook',
      'hook',
      'remote',
      'mirror',
      'deployKey',
      'lock',
      'fileLock',
    ]),
    id: z.int(),
    name: z.string(),
    repo: z.string().nullable().describe('The repository that it is part of.'),
    page: z.string().describe("The path of its page, from the site's root."),
  })
  .meta({ id: 'Belonging' });
export type Belonging = z.infer<typeof Belonging>;

export const listBelongings = method('user.listBelongings', {
  summary:
    'Lists all that a user owns, has set up or holds, by kind. A `review` is one that an open pull request waits for.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: { user: UserRef },
  result: z.array(Belonging),
});

export const handOver = method('user.handOver', {
  summary:
    'Gives all of that to another user in one step, and releases the locks. Comments, votes and journal entries keep their name.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    user: UserRef,
    to: UserRef,
    account: z
      .enum(['keep', 'deactivate', 'delete'])
      .default('keep')
      .describe("What becomes of the first user's account."),
  },
  result: z.object({
    count: z.int().describe('How many things were handed over or released.'),
    left: z.array(Belonging).describe('Pull requests and reviews in repositories that `to` cannot read.'),
  }),
});
