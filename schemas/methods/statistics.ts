import { z } from 'zod';
import { Done, method, Time } from '../method.ts';
import { RepoRef } from '../names.ts';
import { repoAdmin, repoReader } from './repos.ts';

const Day = z.object({
  day: Time.describe('Its start in UTC.'),
  changesets: z.int(),
  added: z.int().describe('Files.'),
  changed: z.int(),
  removed: z.int(),
});

export const Statistics = z
  .object({
    counted: z.int().describe('Changesets counted so far; a job counts the rest.'),
    total: z.int(),
    days: z.array(Day).describe('Of all authors, oldest first. Days without a changeset are left out.'),
    authors: z
      .array(z.object({ name: z.string(), changesets: z.int(), days: z.array(Day) }))
      .describe('The 50 most active, in that order.'),
    trending: z
      .array(z.object({ extension: z.string(), languages: z.array(z.string()), files: z.int() }))
      .describe('The 10 most common kinds of source file at the tip.'),
  })
  .meta({ id: 'Statistics' });
export type Statistics = z.infer<typeof Statistics>;

export const getStatistics = method('repo.getStatistics', {
  summary: 'Returns activity by author and the most common source files, if statistics are on.',
  effect: 'read',
  onLeader: true,
  permission: [repoReader],
  params: { repo: RepoRef },
  result: Statistics,
});

export const resetStatistics = method('repo.resetStatistics', {
  summary: 'Forgets the statistics, so that they are counted afresh.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef },
  result: Done,
});
