import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { clientEnv, run } from '../../test/support/run.ts';
import type { Client } from '../clients/client.ts';
import { type Server, startServerProcess } from './server.ts';

interface StockServer {
  init: string[];
  command(repository: string): [string, ...string[]];
  urlOf(root: string, slot: number): string;
}

const stockGitMain = fileURLToPath(new URL('stock-git-main.ts', import.meta.url));

const stockServers: Record<Client['type'], StockServer> = {
  git: {
    init: ['init', '--bare', '--initial-branch=main'],
    command: (repository) => [
      process.execPath,
      `--import=${import.meta.resolve('tsx')}`,
      stockGitMain,
      dirname(repository),
    ],
    urlOf: (root, slot) => `${root}/target-${slot}`,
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
    urlOf: (root) => `${root}/`,
  },
};

/**
 * A repository is replaced for each run, and its path stays. That keeps `hg serve` warm
 * and spares it the reopening on each request that it does when it serves many repositories.
 */
export async function startStock(type: Client['type'], folder: string): Promise<Server> {
  const stock = stockServers[type];
  const pathOf = (slot: number) => join(folder, `target-${slot}`);
  async function replaceRepository(path: string): Promise<void> {
    await rm(path, { recursive: true, force: true });
    await run(type, [...stock.init, path]);
  }

  await replaceRepository(pathOf(0));
  const { pid, url, stop } = await startServerProcess(stock.command(pathOf(0)), {
    ...process.env,
    ...clientEnv,
  });
  return {
    pid,
    stop,
    settle: async () => {},
    async createTarget(_, slot = 0) {
      await replaceRepository(pathOf(slot));
      return { url: stock.urlOf(url, slot), path: pathOf(slot) };
    },
  };
}
