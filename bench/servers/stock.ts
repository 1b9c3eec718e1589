import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { clientEnv, run } from '../../test/support/run.ts';
import type { Client } from '../clients/client.ts';
import { type Server, startServerProcess } from './server.ts';

interface StockServer {
  init: string[];
  command(repository: string): [string, ...string[]];
}

const receivePackMain = fileURLToPath(new URL('receive-pack-main.ts', import.meta.url));

const stockServers: Record<Client['type'], StockServer> = {
  git: {
    init: ['init', '--bare', '--initial-branch=main'],
    command: (repository) => [
      process.execPath,
      `--import=${import.meta.resolve('tsx')}`,
      receivePackMain,
      repository,
    ],
  },
  hg: {
    init: ['init'],
    command: (repository) => [
      'hg',
      'serve',
      `--repository=${repository}`,
      '--address=127.0.0.1',
      '--port=0',
      '--accesslog=/dev/null',
      '--config=web.push_ssl=false',
      '--config=web.allow-push=*',
    ],
  },
};

/**
 * One process serves one path, whose repository is replaced for each run. That keeps `hg serve` warm
 * and spares it the reopening on each request that it does when it serves many repositories.
 */
export async function startStock(type: Client['type'], folder: string): Promise<Server> {
  const stock = stockServers[type];
  const path = join(folder, 'target');
  async function replaceRepository(): Promise<void> {
    await rm(path, { recursive: true, force: true });
    await run(type, [...stock.init, path]);
  }

  await replaceRepository();
  const { pid, url, stop } = await startServerProcess(stock.command(path), { ...process.env, ...clientEnv });
  return {
    pid,
    stop,
    settle: async () => {},
    async createTarget() {
      await replaceRepository();
      return { url: `${url}/`, path };
    },
  };
}
