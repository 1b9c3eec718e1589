import { getSsh } from '../../../../schemas/methods/ssh-keys.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import { bind, type Feature } from '../../feature.ts';
import { servedCommands } from './commands.ts';
import { sshKeyMethods } from './key-methods.ts';
import type { SshServer } from './server.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  keys: Keys;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
  repoRequests: RepoRequests;
}

export function openSsh(parts: Parts): Feature {
  const { settings, site } = parts;
  let server: SshServer | undefined;

  return {
    methods: [
      ...sshKeyMethods(parts),
      bind(getSsh, () => ({
        server: server
          ? {
              port: server.port,
              hostKeys: server.hostKeys,
              cloneUrlTemplate: site.current.clone_ssh_tmpl,
              commands: [...servedCommands(parts).keys()],
            }
          : null,
      })),
    ],
    async start() {
      if (!settings.ssh_enabled) return;
      // Loading ssh2 would slow down every start.
      const { SshServer } = await import('./server.ts');
      server = await SshServer.start(parts);
    },
    drain: async (timeoutMs) => server?.drain(timeoutMs),
    close: () => server?.close(),
  };
}
