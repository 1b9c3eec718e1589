import { statfs } from 'node:fs/promises';
import { availableParallelism, machine, release, type } from 'node:os';
import { AppError } from '../../../../schemas/errors.ts';
import { getSiteSettings, getSystemInfo, updateSiteSettings } from '../../../../schemas/methods/site.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { version } from '../../../base/system/version.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { ADMINS, ANYWHERE } from '../../../model/permissions/audience.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { bind, type Binding } from '../../feature.ts';
import { clonePlaceholders, sshPlaceholders, templateProblem } from './clone-templates.ts';

interface Parts {
  settings: Settings;
  site: SiteSettings;
  users: Users;
  userGroups: UserGroups;
  catalog: Catalog;
  backends: Backends;
}

export function siteMethods({ settings, site, backends, users, userGroups, catalog }: Parts): Binding[] {
  const describeFolder = async (
    setting: 'data_dir' | 'repos_dir',
  ): Promise<{ setting: string; path: string; freeBytes: number; totalBytes: number }> => {
    const { bsize, bavail, blocks } = await statfs(settings[setting]);
    return { setting, path: settings[setting], freeBytes: bavail * bsize, totalBytes: blocks * bsize };
  };

  return [
    bind(getSiteSettings, () => site.list()),

    bind(updateSiteSettings, async ({ values }, caller) => {
      const changes = site.changesIn(values);
      const templates = { clone_uri_tmpl: clonePlaceholders, clone_ssh_tmpl: sshPlaceholders };
      for (const [field, known] of Object.entries(templates)) {
        const problem = templateProblem(changes[field as keyof typeof templates] ?? '', known);
        if (problem) throw new AppError('invalid_input', `${field}: ${problem}`, { field });
      }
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
