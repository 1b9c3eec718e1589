// Clones from a follower, the loss of the leader, and the joining of a new node.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { run } from '../../test/support/run.ts';
import type { Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { gitHistory, gitLargeFiles } from '../inputs/git.ts';
import { hgHistory } from '../inputs/hg.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { flushDisks, secondsOf } from '../measure/timing.ts';
import { formatRatioUp, formatSeconds, type Row, targetRow } from '../report.ts';
import { type Cluster, startCluster, urlOn } from '../servers/cluster.ts';
import type { Faliro } from '../servers/faliro.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';

const MOST_FAILOVER_SECONDS = 15;
const MOST_CLONE_SHARE = 0.1;

/** The leader's CPU time for a clone that it serves, and for one that a follower serves. */
async function cloneRows(context: Context, cluster: Cluster, client: Client, source: string): Promise<Row[]> {
  const { leader, followers } = cluster;
  const [target, tree] = [await leader.createTarget(client.type), new ProcessTree(leader.pid)];
  await client.push(source, target.url);
  const cpu: number[] = [];
  for (const node of [leader, followers[0]!]) {
    await cluster.settle();
    const [before, folder] = [tree.cpuSeconds(), join(context.scratch, 'clone')];
    await client.clone(urlOn(node, target), folder);
    // The journal's entry comes within a second.
    await sleep(1500);
    cpu.push(tree.cpuSeconds() - before);
    rmSync(folder, { recursive: true });
  }
  const [own, others] = cpu as [number, number];
  const work = `${client.type}, the leader's CPU for a clone from a follower`;
  const measured = `${formatRatioUp(others / own)} (${formatSeconds(others)} against ${formatSeconds(own)})`;
  return [
    targetRow(work, `under ${MOST_CLONE_SHARE}x of serving it`, measured, others / own < MOST_CLONE_SHARE),
  ];
}

async function loseLeader(context: Context): Promise<Outcome> {
  const { cache } = context;
  const cluster = await startCluster(context, 2);
  const rows = [
    ...(await cloneRows(context, cluster, gitClient, await gitHistory(cache, scaled(400_000, context)))),
    ...(await cloneRows(context, cluster, hgClient, await hgHistory(cache, scaled(5000, context)))),
  ];
  const [target, source] = [await cluster.leader.createTarget('git'), await gitHistory(cache, 200)];
  process.kill(cluster.leader.pid, 'SIGKILL');
  const seconds = await secondsOf(() => gitClient.push(source, urlOn(cluster.followers[0]!, target)));
  const aim = `within ${MOST_FAILOVER_SECONDS} s`;
  rows.push(
    targetRow(
      'A push that begins as the leader is killed',
      aim,
      formatSeconds(seconds),
      seconds <= MOST_FAILOVER_SECONDS,
    ),
  );
  return { rows, samples: { seconds } };
}

/** One share of a site is a history in each system, and large files. */
async function timeJoins(context: Context): Promise<Outcome> {
  const { cache } = context;
  const cluster = await startCluster(context, 0);
  const { leader } = cluster;
  const share: [Client, string][] = [
    [gitClient, await gitHistory(cache, scaled(40_000, context))],
    [gitClient, await gitLargeFiles(cache, { count: 16, size: scaled(8 * MiB, context) })],
    [hgClient, await hgHistory(cache, scaled(500, context))],
  ];
  const [rows, samples] = [[] as Row[], {} as Record<number, number>];
  for (let shares = 1; shares <= 10; shares++) {
    for (const [client, source] of share)
      await client.push(source, (await leader.createTarget(client.type)).url);
    if (shares !== 1 && shares !== 10) continue;
    await cluster.settle();
    await flushDisks();
    let node: Faliro;
    const seconds = await secondsOf(async () => (node = await cluster.join()));
    await node!.stop();
    samples[shares] = seconds;
    const { items } = await leader.rpc<{ items: { name: string }[] }>('repo.list', { limit: 100 });
    const bytes = Number.parseInt((await run('du', ['-sb', join(context.scratch, 'node-0/repos')])).stdout);
    const cells = {
      Repositories: String(items.length),
      Size: formatBytes(bytes),
      'From its start until it holds all': formatSeconds(seconds),
    };
    rows.push({ table: 'A new node joins', cells });
  }
  return { rows, samples };
}

export const clusterWork: Scenario[] = [
  { name: 'cluster-failover', onRequest: true, run: loseLeader },
  { name: 'cluster-join', onRequest: true, run: timeJoins },
];
