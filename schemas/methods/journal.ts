import { z } from 'zod';
import { JournalEntry } from '../events/index.ts';
import { method, pageOf, paging, Time } from '../method.ts';
import { RepoRef, UserRef } from '../names.ts';
import { repoAdmin } from './repos.ts';

export const JournalFilter = z
  .string()
  .optional()
  .describe(
    'Such as `repository:team/* username:admin`; see [Following](../using/following.md#filters). With it, a page may be short and still have a `next`.',
  );

const filters = {
  filter: JournalFilter,
  user: UserRef.optional().describe('Only what this user did. The id of a deleted user works too.'),
  types: z.array(z.string().max(100)).min(1).max(100).optional().describe('Only events of these types.'),
  since: Time.optional(),
  until: Time.optional(),
  ...paging,
};

export const listJournal = method('journal.list', {
  summary:
    'Lists who did what, newest first. A page of very large entries may be short and still have a `next`.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {
    repo: RepoRef.optional().describe(
      'Only what was done to this repository. The id of a deleted one works too.',
    ),
    ...filters,
  },
  result: pageOf(JournalEntry),
});

export const listRepoJournal = method('repo.listJournal', {
  summary: 'Lists who did what to one repository, newest first. Only administrators see addresses.',
  effect: 'read',
  permission: [repoAdmin],
  params: { repo: RepoRef, ...filters },
  result: pageOf(JournalEntry),
});
