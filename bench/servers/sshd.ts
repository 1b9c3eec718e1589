import { rm } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { clientEnv, run } from '../../test/support/run.ts';
import { sshdCommand } from '../../test/support/ssh.ts';
import { type Server, startServerProcess } from './server.ts';

/** OpenSSH's server with stock git behind it. It lets in only the user who runs the benchmark, with one key. */
export async function startSshd(folder: string, hostKeyFile: string, userKeyFile: string): Promise<Server> {
  const { username } = userInfo();
  const { port, program, args } = await sshdCommand({
    HostKey: hostKeyFile,
    AuthorizedKeysFile: `${userKeyFile}.pub`,
    PidFile: 'none',
    SetEnv: `GIT_CONFIG_GLOBAL=${clientEnv.GIT_CONFIG_GLOBAL} GIT_CONFIG_NOSYSTEM=1`,
  });
  const { pid, stop } = await startServerProcess(
    [program, ...args],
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
