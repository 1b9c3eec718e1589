import { getSsh } from '../../schemas/methods/ssh-keys.ts';
import type { Feature, Foundation } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import { sshKeyMethods } from './key-methods.ts';
import { SshKeys } from './keys.ts';
import type { SshServer } from './server.ts';

export function openSsh(foundation: Foundation): Feature {
  const { settings, store, users, site } = foundation;
  const keys = new SshKeys(store);
  users.onRemove((transaction, userId) => keys.removeAllOf(transaction, userId));
  let server: SshServer | undefined;

  return {
    methods: [
      ...sshKeyMethods(foundation, keys),
      bind(getSsh, () => ({
        server: server
          ? { port: server.port, hostKeys: server.hostKeys, cloneUrlTemplate: site.current.clone_ssh_tmpl }
          : null,
      })),
    ],
    async start() {
      if (!settings.ssh_enabled) return;
      // Loading ssh2 would slow down every start.
      const { SshServer } = await import('./server.ts');
      server = await SshServer.start(foundation, keys);
    },
    drain: async (timeoutMs) => server?.drain(timeoutMs),
    close: () => server?.close(),
  };
}
