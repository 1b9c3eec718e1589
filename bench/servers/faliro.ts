import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { ProcessTree } from '../measure/process-tree.ts';
import { callRpc, type Endpoint } from '../clients/rpc.ts';
import { type Server, startServerProcess } from './server.ts';

const program = fileURLToPath(new URL('../../dist/daemon/cli/faliro.js', import.meta.url));
const jobTimeoutMs = 30 * 60_000;
const QUIET_MS = 400;

export interface Faliro extends Server {
  endpoint: Endpoint;
  /** Until jobs and the search index are through. Unlike `settle`, it does not wait for clients. */
  finishJobs(): Promise<void>;
  /** Calls JSON-RPC as the admin. An error reply is thrown. */
  rpc<Result>(method: string, params: object): Promise<Result>;
}

interface Job {
  kind: string;
  state: 'queued' | 'running' | 'done' | 'failed';
}

/** The same for every daemon, so that a data folder can be served again, or by another node. */
const password = randomBytes(12).toString('hex');
const key = randomBytes(20).toString('hex');

/** Default settings but for `changed`, whatever `FALIRO_*` variables are set. */
function environmentWith(changed: Record<string, string>): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('FALIRO_'));
  const all = { port: '0', ...changed, admin_password: password, admin_api_key: key };
  const settings = Object.entries(all).map(([name, value]) => [`FALIRO_${name.toUpperCase()}`, value]);
  return Object.fromEntries([...inherited, ...settings]) as NodeJS.ProcessEnv;
}

export const runFaliro = (args: string[], changed: Record<string, string>): Promise<unknown> =>
  promisify(execFile)(process.execPath, [program, ...args], { env: environmentWith(changed) });

export async function startFaliro(folder: string, changed: Record<string, string>): Promise<Faliro> {
  const { pid, url, stop } = await startServerProcess(
    [process.execPath, program, 'serve', '--data', folder],
    environmentWith(changed),
  );

  const endpoint = { url, key };
  const rpc = <Result>(method: string, params: object) => callRpc<Result>(endpoint, method, params);

  async function finishJobs(): Promise<void> {
    for (const deadline = Date.now() + jobTimeoutMs; Date.now() < deadline; await sleep(250)) {
      const { items } = await rpc<{ items: Job[] }>('job.list', {});
      const failed = items.find(({ state }) => state === 'failed');
      if (failed) throw new Error(`a background job failed: ${JSON.stringify(failed)}`);
      const search = await rpc<{ enabled: boolean; behindCount: number }>('search.getStatus', {});
      if (items.every(({ state }) => state === 'done') && !(search.enabled && search.behindCount > 0)) return;
    }
    throw new Error('background jobs did not finish');
  }

  let targets = 0;
  return {
    pid,
    stop,
    endpoint,
    rpc,
    finishJobs,
    settle: () => finishJobs().then(() => new ProcessTree(pid).untilIdle(QUIET_MS)),
    async createTarget(type) {
      const name = `target-${++targets}`;
      await rpc('repo.create', { name, type });
      const address = Object.assign(new URL(name, url), { username: 'admin', password });
      return { url: address.href, path: join(folder, 'repos', name) };
    },
  };
}
