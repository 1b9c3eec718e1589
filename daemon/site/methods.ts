import { statfs } from 'node:fs/promises';
import { availableParallelism, machine, release, type } from 'node:os';
import { getSiteSettings, getSystemInfo, updateSiteSettings } from '../../schemas/methods/site.ts';
import { ADMINS, ANYWHERE } from '../access/audience.ts';
import type { Core } from '../core.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import { version } from '../system/version.ts';

export function siteMethods({ settings, site, backends, users, userGroups, catalog }: Core): Binding[] {
  const describeFolder = async (
    setting: 'data_dir' | 'repos_dir',
  ): Promise<{ setting: string; path: string; freeBytes: number; totalBytes: number }> => {
    const { bsize, bavail, blocks } = await statfs(settings[setting]);
    return { setting, path: settings[setting], freeBytes: bavail * bsize, totalBytes: blocks * bsize };
  };

  return [
    bind(getSiteSettings, () => site.list()),

    bind(updateSiteSettings, async ({ values }, caller) => {
      await site.update(caller, values);
      return site.list();
    }),

    bind(getSystemInfo, async () => ({
      version,
      nodeVersion: process.versions.node,
      platform: `${type()} ${release()} ${machine()}`,
      cores: availableParallelism(),
      startedAt: Math.round(performance.timeOrigin),
      memoryBytes: process.memoryUsage.rss(),
      backends: backends.states,
      folders: [await describeFolder('data_dir'), await describeFolder('repos_dir')],
      counts: {
        users: users.records.count('listed', 'all'),
        userGroups: userGroups.records.count('name'),
        repos: catalog.repos.count('audience', ADMINS, ANYWHERE, 'name'),
        repoGroups: catalog.groups.count('name'),
      },
    })),
  ];
}
