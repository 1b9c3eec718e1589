import type { ResultOf } from '../../../../schemas/method.ts';
import { getSsh } from '../../../../schemas/methods/ssh-keys.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { bind, type Feature } from '../../feature.ts';
import { type CommandParts, servedCommands } from './commands.ts';
import { sshKeyMethods } from './key-methods.ts';
import type { RelayServer } from './relay-server.ts';
import type { SshServer } from './server.ts';

interface Parts extends CommandParts {
  folder: DataFolder;
  cluster: Cluster | undefined;
  site: SiteSettings;
  users: Users;
}

export async function openSsh(given: Parts): Promise<Feature & { describe: () => ResultOf<typeof getSsh> }> {
  const clustered = given.cluster && (await import('./clustered.ts')).openClustered(given, given.cluster);
  const parts = { ...given, clustered };
  const { settings, site } = parts;
  let server: SshServer | undefined;
  let relay: RelayServer | undefined;

  function describe(): ResultOf<typeof getSsh> {
    const { openssh_port: port, openssh_user: user } = settings;
    const shown = relay
      ? { port, user, hostKeys: [] }
      : server && { port: server.port, hostKeys: server.hostKeys };
    const commands = [...servedCommands(parts).keys()];
    return { server: shown ? { ...shown, cloneUrlTemplate: site.current.clone_ssh_tmpl, commands } : null };
  }

  return {
    describe,
    methods: [...sshKeyMethods(parts), bind(getSsh, describe)],
    peerRoutes: clustered ? [clustered.route] : [],
    async start() {
      if (settings.openssh_user) {
        const { RelayServer } = await import('./relay-server.ts');
        relay = await RelayServer.start(parts);
      }
      if (!settings.ssh_enabled) return;
      // Loading ssh2 would slow down every start.
      const { SshServer } = await import('./server.ts');
      server = await SshServer.start(parts);
    },
    async drain(timeoutMs) {
      await Promise.all([server?.drain(timeoutMs), relay?.drain(timeoutMs)]);
    },
    async close() {
      await Promise.all([server?.close(), relay?.close()]);
    },
  };
}
