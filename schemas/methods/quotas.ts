import { z } from 'zod';
import { method, pageOf, paging } from '../method.ts';
import { RepoRef } from '../names.ts';
import { repoReader } from './repos.ts';

const ownBytes = z
  .int()
  .min(0)
  .nullable()
  .describe("The repository's own quota: 0 for no limit, null to follow `default_repo_quota`.");

export const Quota = z
  .object({
    repo: z.string(),
    usedBytes: z.number().describe('What its history takes on disk.'),
    limitBytes: z.number().nullable().describe('The quota in force; null if there is none.'),
    ownBytes,
  })
  .meta({ id: 'Quota' });
export type Quota = z.infer<typeof Quota>;

export const getQuota = method('quota.get', {
  summary: "Returns a repository's size and its quota.",
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef },
  result: Quota,
});

export const setQuota = method('quota.set', {
  summary: 'Sets the size beyond which pushes to a repository are refused.',
  effect: 'write',
  permission: [{ needs: 'admin' }, repoReader],
  params: { repo: RepoRef, bytes: ownBytes },
  result: Quota,
});

export const listQuotas = method('quota.list', {
  summary: 'Lists the repositories that have a quota of their own, oldest first.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: paging,
  result: pageOf(Quota),
});
