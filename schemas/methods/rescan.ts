import { z } from 'zod';
import { method } from '../method.ts';
import { RepoRef } from '../names.ts';

export const RescanReport = z.object({
  added: z.array(z.string()).describe('Full names of the new repositories.'),
  missing: z
    .array(z.string())
    .describe('Repositories whose folder is gone, whether or not they were forgotten.'),
  skipped: z.array(z.object({ folder: z.string(), reason: z.string() })),
});
export type RescanReport = z.infer<typeof RescanReport>;

export const rescanRepos = method('repo.rescan', {
  summary: 'Registers the repositories that were placed in the repository folder. The caller owns them.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    forgetMissing: z
      .boolean()
      .default(false)
      .describe('Erases the records of repositories whose folder is gone, with their grants and settings.'),
  },
  result: RescanReport,
});

export const refreshRepos = method('repo.refreshMany', {
  summary: 'Reads the newest changeset again, after repositories were changed on disk and not by a push.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { repos: z.array(RepoRef).max(10_000).optional().describe('All if absent.') },
  result: z.object({
    checked: z.int(),
    changed: z.array(z.string()).describe('Those whose newest changeset or date of change was out of date.'),
  }),
});
