import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { clientEnv, run } from '../../test/support/run.ts';
import { listenOnLoopback, type Server, startServerProcess } from './server.ts';

const SSHD = '/usr/sbin/sshd';

/** OpenSSH's server with stock git behind it. It lets in only the user who runs the benchmark, with one key. */
export async function startSshd(folder: string, hostKeyFile: string, userKeyFile: string): Promise<Server> {
  // The set-up leaves this package alone, as installing it opens a port on the machine.
  if (!existsSync(SSHD)) throw new Error(`${SSHD} is missing; install the package openssh-server`);
  const probe = createServer();
  const port = await listenOnLoopback(probe);
  await new Promise((resolve) => probe.close(resolve));
  const { username, uid } = userInfo();
  // As root, sshd insists on the folder that its service would have made.
  if (uid === 0) await mkdir('/run/sshd', { recursive: true, mode: 0o755 });
  const settings = {
    ListenAddress: `127.0.0.1:${port}`,
    HostKey: hostKeyFile,
    AuthorizedKeysFile: `${userKeyFile}.pub`,
    AllowUsers: username,
    AuthenticationMethods: 'publickey',
    StrictModes: 'no',
    PidFile: 'none',
    SetEnv: `GIT_CONFIG_GLOBAL=${clientEnv.GIT_CONFIG_GLOBAL} GIT_CONFIG_NOSYSTEM=1`,
  };
  const options = Object.entries(settings).map(([name, value]) => `-o${name}=${value}`);
  const { pid, stop } = await startServerProcess(
    [SSHD, '-D', '-e', '-f/dev/null', ...options],
    process.env,
    /Server listening on \S+ port (\d+)\./,
  );
  return {
    pid,
    stop,
    settle: async () => {},
    async createTarget(_, slot = 0) {
      const path = join(folder, `target-${slot}`);
      await rm(path, { recursive: true, force: true });
      await run('git', ['init', '--bare', '--initial-branch=main', path]);
      return { url: `ssh://${username}@127.0.0.1:${port}${path}`, path };
    },
  };
}
