// What three nodes cost against a single daemon, in the same run.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { run } from '../../test/support/run.ts';
import { assertSameHistory, type Client, type Target } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { addGitCommit, borrowGit, branch, gitHistory, gitLargeFiles } from '../inputs/git.ts';
import { hgHistory, hgLargeFiles } from '../inputs/hg.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { flushDisks, secondsOf } from '../measure/timing.ts';
import { formatRatioUp, formatSeconds, type Row, targetRow } from '../report.ts';
import { type Cluster, startCluster } from '../servers/cluster.ts';
import type { Faliro } from '../servers/faliro.ts';
import { withPort } from '../servers/server.ts';
import { medianOf, timeWithRange } from './push-rows.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor, inTurn, warmUp } from './sides.ts';

type Way = 'single' | 'leader' | 'follower';
type Times = Record<Way, { seconds: number }[]>;

const MOST_FOR_LARGE = 1.3;
const MOST_FOR_COMMIT = 2;
const COMMITS_A_RUN = 5;
const MOST_FAILOVER_SECONDS = 15;
const MOST_CLONE_SHARE = 0.1;

const through = (node: Faliro, { url }: Target): string =>
  withPort(url, Number(new URL(node.endpoint.url).port));

function pushRows(work: string, times: Times, most: number): Row[] {
  const factorOf = (way: Way): number => medianOf(times[way], 'seconds') / medianOf(times.single, 'seconds');
  const cells = {
    Work: work,
    'One daemon': timeWithRange(times.single),
    'To the leader': timeWithRange(times.leader),
    'Through a follower': timeWithRange(times.follower),
  };
  const targets = (['leader', 'follower'] as const).map((way) =>
    targetRow(
      `${work}, sent to a cluster's ${way}`,
      `at most ${most}x of one daemon`,
      formatRatioUp(factorOf(way)),
      factorOf(way) <= most,
    ),
  );
  return [{ table: 'Pushes to three nodes', cells }, ...targets];
}

async function comparePushes(context: Context, kind: 'histories' | 'large files'): Promise<Outcome> {
  const { cache, runs } = context;
  const [single, cluster] = [await faliroFor(context), await startCluster(context, 2)];
  const ways = { single, leader: cluster.leader, follower: cluster.followers[0]! };
  const ownerOf = (way: Way): Faliro => (way === 'single' ? single : cluster.leader);
  for (const client of [gitClient, hgClient])
    for (const server of [single, cluster.leader]) await warmUp(server, client, cache);
  const [rows, samples] = [[] as Row[], {} as Record<string, Times>];

  async function time(work: string, way: Way, push: () => Promise<void>): Promise<void> {
    await Promise.all([single.settle(), cluster.settle()]);
    await flushDisks();
    const seconds = await secondsOf(push);
    (samples[work] ??= { single: [], leader: [], follower: [] })[way].push({ seconds });
    console.error(`${work}: ${way} took ${formatSeconds(seconds)}`);
  }

  async function pushWhole(work: string, client: Client, source: string, isLastOnly = false): Promise<void> {
    const expected = await client.summarize(source);
    for (let turn = 0; turn < runs; turn++)
      for (const [way, node] of inTurn(ways, turn)) {
        const [owner, target] = [ownerOf(way), await ownerOf(way).createTarget(client.type)];
        const repo = new URL(target.url).pathname.slice(1);
        if (isLastOnly) await client.seed(source, target).then(() => owner.rpc('repo.refresh', { repo }));
        await time(work, way, () => client.push(source, through(node, target)));
        await assertSameHistory(client, expected, target.path);
        await erase(owner, repo);
      }
    rows.push(...pushRows(work, samples[work]!, isLastOnly ? MOST_FOR_COMMIT : MOST_FOR_LARGE));
  }

  if (kind === 'large files') {
    for (const [client, generate, size] of [
      [gitClient, gitLargeFiles, 64 * MiB],
      [hgClient, hgLargeFiles, 32 * MiB],
    ] as const) {
      const files = { count: 16, size: scaled(size, context) };
      const work = `${client.type}, ${formatBytes(files.count * files.size)} of large files`;
      await pushWhole(work, client, await generate(cache, files));
    }
    return { rows, samples };
  }

  const hgSource = await hgHistory(cache, scaled(5000, context));
  await pushWhole('git, generated history', gitClient, await gitHistory(cache, scaled(400_000, context)));
  await pushWhole('hg, generated history', hgClient, hgSource);
  await pushWhole('hg, one commit', hgClient, hgSource, true);

  const [work, source] = [
    'git, one commit',
    await borrowGit(
      join(context.scratch, 'source'),
      await gitHistory(cache, scaled(40_000, context)),
      branch,
    ),
  ];
  const urls: Partial<Record<Way, string>> = {};
  for (const [way, node] of inTurn(ways)) {
    urls[way] = through(node, await ownerOf(way).createTarget('git'));
    await gitClient.push(source, urls[way]);
  }
  for (let turn = 0; turn < COMMITS_A_RUN * runs; turn++) {
    await addGitCommit(source);
    for (const [way, url] of inTurn(urls, turn)) await time(work, way, () => gitClient.push(source, url));
  }
  return { rows: [...rows, ...pushRows(work, samples[work]!, MOST_FOR_COMMIT)], samples };
}

/** Frees the disk of each node, once the upkeep that the push began is over. */
async function erase(server: Faliro, repo: string): Promise<void> {
  await server.finishJobs();
  const { id } = await server.rpc<{ id: number }>('repo.get', { repo });
  await server.rpc('repo.delete', { repo });
  await server.rpc('repo.purge', { id });
}

/** The leader's CPU time for a clone that it serves, and for one that a follower serves. */
async function cloneRows(context: Context, cluster: Cluster, client: Client, source: string): Promise<Row[]> {
  const { leader, followers } = cluster;
  const [target, tree] = [await leader.createTarget(client.type), new ProcessTree(leader.pid)];
  await client.push(source, target.url);
  const cpu: number[] = [];
  for (const node of [leader, followers[0]!]) {
    await cluster.settle();
    const [before, folder] = [tree.cpuSeconds(), join(context.scratch, 'clone')];
    await client.clone(through(node, target), folder);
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
  const seconds = await secondsOf(() => gitClient.push(source, through(cluster.followers[0]!, target)));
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
  { name: 'cluster-pushes', onRequest: true, run: (context) => comparePushes(context, 'histories') },
  { name: 'cluster-large', onRequest: true, run: (context) => comparePushes(context, 'large files') },
  { name: 'cluster-failover', onRequest: true, run: loseLeader },
  { name: 'cluster-join', onRequest: true, run: timeJoins },
];
