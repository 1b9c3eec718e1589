import { z } from 'zod';
import { method } from '../method.ts';
import { RepoRef } from '../names.ts';

const adminOnly = [{ needs: 'admin' }] as const;

export const Findings = z
  .object({
    problems: z.array(z.string()).describe('Damage, or a disagreement between the store and the disk.'),
    remarks: z.array(z.string()).describe('Worth knowing, but no fault.'),
  })
  .meta({ id: 'Findings' });
export type Findings = z.infer<typeof Findings>;

export const checkStore = method('upkeep.checkStore', {
  summary: "Checks the store's indexes and references, and looks for folders that it does not know.",
  effect: 'read',
  permission: adminOnly,
  params: {},
  result: Findings,
});

export const checkRepo = method('upkeep.checkRepo', {
  summary:
    'Has git or hg verify a repository, verifies its large files, looks for stale locks, and checks that it holds the last push that the store records.',
  effect: 'read',
  permission: adminOnly,
  params: {
    repo: RepoRef,
    quick: z.boolean().default(false).describe('Does not read the contents of files.'),
  },
  result: Findings,
});

export const tidyRepo = method('upkeep.tidy', {
  summary: 'Repacks a Git repository and writes its commit graph and bitmaps, as a job of low priority.',
  effect: 'write',
  permission: adminOnly,
  params: {
    repo: RepoRef,
    prune: z
      .boolean()
      .default(false)
      .describe('Also erases what no ref reaches, for good. Pushes to it are refused meanwhile.'),
  },
  result: z.object({ jobId: z.int() }),
});
