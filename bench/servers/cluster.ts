import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClusterStatus } from '../../schemas/methods/cluster.ts';
import { freePort } from '../../test/support/ports.ts';
import { initPostgres } from '../../test/support/postgres.ts';
import type { Target } from '../clients/client.ts';
import type { Context } from '../scenarios/scenario.ts';
import { type Faliro, runFaliro, startFaliro } from './faliro.ts';
import { startServerProcess, withPort } from './server.ts';

export interface Cluster {
  leader: Faliro;
  followers: Faliro[];
  /** Starts a node with an empty folder, and resolves once it holds everything. */
  join(): Promise<Faliro>;
  /** Until no node has work left. */
  settle(): Promise<void>;
}

/** The address of a repository on any node of its cluster. */
export const urlOn = (node: Faliro, { url }: Target): string =>
  withPort(url, Number(new URL(node.endpoint.url).port));

/** With its defaults, so it flushes every commit. Returns its URL. */
async function startPostgres(context: Context): Promise<string> {
  // Not in the scratch folder, which its user may not enter.
  const folder = mkdtempSync(join(tmpdir(), 'faliro-bench-postgres-'));
  context.defer(() => rmSync(folder, { recursive: true, force: true }));
  const { bin, options } = initPostgres(folder, 'faliro', 'bench');
  const port = String(await freePort());
  const { stop } = await startServerProcess(
    [join(bin, 'postgres'), '-D', 'data', '-k', folder, '-h', '127.0.0.1', '-p', port],
    {},
    /port (\d+)[^]*ready to accept/,
    options,
  );
  context.defer(stop);
  return `postgresql://faliro:bench@127.0.0.1:${port}/postgres`;
}

/** All on this machine. The objects are in a folder on the same disk, unless `--set cluster_objects` says otherwise. */
export async function startCluster(context: Context, followerCount: number): Promise<Cluster> {
  const { scratch, set } = context;
  const shared = {
    cluster_url: await startPostgres(context),
    cluster_objects: join(scratch, 'objects'),
    ...set,
  };
  const first = join(scratch, 'node-0');
  const followers: Faliro[] = [];

  async function start(
    folder: string,
    before?: (settings: Record<string, string>) => Promise<unknown>,
  ): Promise<Faliro> {
    const port = String(await freePort());
    const settings = { ...shared, port, cluster_address: `http://127.0.0.1:${port}` };
    await before?.(settings);
    const node = await startFaliro(folder, settings);
    context.defer(() => node.stop());
    return node;
  }

  await (await startFaliro(first, set)).stop();
  const leader = await start(first, (settings) => runFaliro(['cluster', 'init', '--data', first], settings));

  async function untilCurrent(): Promise<void> {
    for (; ; await sleep(50)) {
      const { nodes } = await leader.rpc<ClusterStatus>('cluster.status', {});
      if (nodes.every(({ state, behind }) => state === 'ready' && behind === 0)) return;
    }
  }

  const cluster: Cluster = {
    leader,
    followers,
    async join() {
      const folder = mkdtempSync(join(scratch, 'node-'));
      copyFileSync(join(first, 'instance.key'), join(folder, 'instance.key'));
      const node = await start(folder);
      await untilCurrent();
      return node;
    },
    async settle() {
      await leader.settle();
      await untilCurrent();
      await Promise.all(followers.map((node) => node.settle()));
    },
  };
  while (followers.length < followerCount) followers.push(await cluster.join());
  return cluster;
}
