import { mkdir, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { freePort } from '../../test/support/ports.ts';
import { attempt, run } from '../../test/support/run.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { type Server, startServerProcess } from './server.ts';

const user = 'bench';
const START_TIMEOUT_MS = 60_000;
/** Its queues gather work for a moment before they start on it. */
const QUIET_MS = 1500;

export interface Gitea extends Server {
  url: string;
  token: string;
  lfsFolder: string;
}

export const hasGitea = (): Promise<boolean> =>
  attempt('gitea', ['--version']).then(
    ({ code }) => code === 0,
    () => false,
  );

/** What its installer would write for SQLite, without anything that listens or calls beyond loopback. */
const configuration = (folder: string, port: number): string => `
RUN_USER = ${userInfo().username}
I_AM_BEING_UNSAFE_RUNNING_AS_ROOT = true
WORK_PATH = ${folder}
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${port}
ROOT_URL = http://127.0.0.1:${port}/
DISABLE_SSH = true
OFFLINE_MODE = true
LFS_START_SERVER = true
[database]
DB_TYPE = sqlite3
[repository]
ROOT = ${join(folder, 'repos')}
[security]
INSTALL_LOCK = true
[cron.update_checker]
ENABLED = false
`;

async function untilListening(url: string): Promise<void> {
  for (const deadline = Date.now() + START_TIMEOUT_MS; Date.now() < deadline; await sleep(100)) {
    const reply = await request(`${url}/api/healthz`).catch(() => undefined);
    if (reply) return reply.body.dump();
  }
  throw new Error('Gitea did not start');
}

/** Clients sign in with a token, which Gitea checks much faster than a password. */
export async function startGitea(folder: string): Promise<Gitea> {
  const file = join(folder, 'app.ini');
  const env = { HOME: folder, GITEA_WORK_DIR: folder };
  await mkdir(folder, { recursive: true });
  // Its hooks call back at the port in this file, so it cannot choose one itself.
  await writeFile(file, configuration(folder, await freePort()));
  const gitea = (...args: string[]) => run('gitea', ['--config', file, ...args], { env });
  await gitea('migrate');
  const account = [`--username=${user}`, `--email=${user}@example.com`, '--random-password', '--admin'];
  const created = await gitea('admin', 'user', 'create', ...account, '--access-token');
  const token = /\b[\da-f]{40}\b/.exec(created.stdout)![0];

  const { pid, url, stop } = await startServerProcess(
    ['gitea', '--config', file, 'web'],
    { ...process.env, ...env },
    /Listen: http:\/\/[^:\s]+:(\d+)\D/,
  );
  await untilListening(url);

  let targets = 0;
  return {
    pid,
    url,
    token,
    lfsFolder: join(folder, 'data', 'lfs'),
    stop,
    settle: () => new ProcessTree(pid).untilIdle(QUIET_MS),
    async createTarget() {
      const name = `target-${++targets}`;
      const { statusCode, body } = await request(`${url}/api/v1/user/repos`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', authorization: `token ${token}` },
        body: JSON.stringify({ name }),
      });
      const answer = await body.text();
      if (statusCode !== 201) throw new Error(`Gitea made no repository: ${answer}`);
      const address = Object.assign(new URL(`${user}/${name}`, url), { username: user, password: token });
      return { url: address.href, path: join(folder, 'repos', user, `${name}.git`) };
    },
  };
}
