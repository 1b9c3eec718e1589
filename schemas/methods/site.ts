import { z } from 'zod';
import { RepoType } from '../history.ts';
import { method, Time } from '../method.ts';

export const SiteSetting = z
  .object({
    name: z.string(),
    value: z.string().describe('As it would stand in the ini file.'),
    fixed: z.boolean().describe('The ini file or a variable sets it, so it cannot be changed here.'),
  })
  .meta({ id: 'SiteSetting' });
export type SiteSetting = z.infer<typeof SiteSetting>;

export const getSiteSettings = method('site.getSettings', {
  summary: 'Returns the settings that can be changed while the daemon runs.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {},
  result: z.array(SiteSetting),
});

export const updateSiteSettings = method('site.updateSettings', {
  summary: 'Changes some of those settings.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { values: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])) },
  result: z.array(SiteSetting),
});

export const getSystemInfo = method('site.getSystemInfo', {
  summary: 'Describes the running server.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {},
  result: z.object({
    version: z.string(),
    nodeVersion: z.string(),
    platform: z.string(),
    cores: z.int(),
    startedAt: Time,
    memoryBytes: z.number().describe('Resident memory of the daemon.'),
    backends: z.array(
      z.object({ type: RepoType, version: z.string().nullable(), problem: z.string().nullable() }),
    ),
    folders: z.array(
      z.object({ setting: z.string(), path: z.string(), freeBytes: z.number(), totalBytes: z.number() }),
    ),
    counts: z.object({ users: z.int(), userGroups: z.int(), repos: z.int(), repoGroups: z.int() }),
  }),
});
