import { z } from 'zod';
import { method } from '../method.ts';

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
