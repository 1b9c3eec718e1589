// What a push to three nodes costs against one to a single daemon, in the same run.
import { join } from 'node:path';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { assertSameHistory, type Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { addGitCommit, borrowGit, branch, gitHistory, gitLargeFiles } from '../inputs/git.ts';
import { hgHistory, hgLargeFiles } from '../inputs/hg.ts';
import { flushDisks, secondsOf } from '../measure/timing.ts';
import { formatRatioUp, formatSeconds, type Row, targetRow } from '../report.ts';
import { type Cluster, startCluster, urlOn } from '../servers/cluster.ts';
import type { Faliro } from '../servers/faliro.ts';
import { medianOf, timeWithRange } from './push-rows.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor, inTurn, warmUp } from './sides.ts';

type Way = 'single' | 'leader' | 'follower';
type Times = Record<Way, { seconds: number }[]>;

const MOST_FOR_LARGE = 1.3;
const MOST_FOR_COMMIT = 2;
const COMMITS_A_RUN = 5;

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

/** Frees the disk of each node, once the upkeep that the push began is over. */
async function erase(server: Faliro, repo: string): Promise<void> {
  await server.finishJobs();
  const { id } = await server.rpc<{ id: number }>('repo.get', { repo });
  await server.rpc('repo.delete', { repo });
  await server.rpc('repo.purge', { id });
}

/** Times pushes by each way, and gathers the results. */
class PushComparison {
  readonly outcome = { rows: [] as Row[], samples: {} as Record<string, Times> };
  readonly #runs: number;
  readonly #cluster: Cluster;
  readonly #nodes: Record<Way, Faliro>;

  constructor(runs: number, single: Faliro, cluster: Cluster) {
    this.#runs = runs;
    this.#cluster = cluster;
    this.#nodes = { single, leader: cluster.leader, follower: cluster.followers[0]! };
  }

  /** Each push goes to a new repository, which is empty or already has all but the last commit. */
  async pushToNewRepos(
    work: string,
    client: Client,
    source: string,
    { lastCommitOnly = false } = {},
  ): Promise<void> {
    const expected = await client.summarize(source);
    for (let turn = 0; turn < this.#runs; turn++)
      for (const [way, node] of inTurn(this.#nodes, turn)) {
        const owner = this.#ownerOf(way);
        const target = await owner.createTarget(client.type);
        const repo = new URL(target.url).pathname.slice(1);
        if (lastCommitOnly) await client.seed(source, target).then(() => owner.rpc('repo.refresh', { repo }));
        await this.#time(work, way, () => client.push(source, urlOn(node, target)));
        await assertSameHistory(client, expected, target.path);
        await erase(owner, repo);
      }
    this.#addRows(work, lastCommitOnly ? MOST_FOR_COMMIT : MOST_FOR_LARGE);
  }

  /** Adds commits to `source`, and pushes them one by one to a repository for each way. */
  async pushGitCommits(work: string, source: string): Promise<void> {
    const urls: Partial<Record<Way, string>> = {};
    for (const [way, node] of inTurn(this.#nodes)) {
      urls[way] = urlOn(node, await this.#ownerOf(way).createTarget('git'));
      await gitClient.push(source, urls[way]);
    }
    for (let turn = 0; turn < COMMITS_A_RUN * this.#runs; turn++) {
      await addGitCommit(source);
      for (const [way, url] of inTurn(urls, turn))
        await this.#time(work, way, () => gitClient.push(source, url));
    }
    this.#addRows(work, MOST_FOR_COMMIT);
  }

  /** The daemon that writes the repositories. */
  #ownerOf(way: Way): Faliro {
    return way === 'single' ? this.#nodes.single : this.#nodes.leader;
  }

  async #time(work: string, way: Way, push: () => Promise<void>): Promise<void> {
    await Promise.all([this.#nodes.single.settle(), this.#cluster.settle()]);
    await flushDisks();
    const seconds = await secondsOf(push);
    (this.outcome.samples[work] ??= { single: [], leader: [], follower: [] })[way].push({ seconds });
    console.error(`${work}: ${way} took ${formatSeconds(seconds)}`);
  }

  #addRows(work: string, mostRatio: number): void {
    this.outcome.rows.push(...pushRows(work, this.outcome.samples[work]!, mostRatio));
  }
}

async function startComparison(context: Context): Promise<PushComparison> {
  const [single, cluster] = [await faliroFor(context), await startCluster(context, 2)];
  for (const client of [gitClient, hgClient])
    for (const server of [single, cluster.leader]) await warmUp(server, client, context.cache);
  return new PushComparison(context.runs, single, cluster);
}

async function pushHistories(context: Context): Promise<Outcome> {
  const { cache, scratch } = context;
  const comparison = await startComparison(context);
  const hgSource = await hgHistory(cache, scaled(5000, context));
  const gitSource = await gitHistory(cache, scaled(400_000, context));
  await comparison.pushToNewRepos('git, generated history', gitClient, gitSource);
  await comparison.pushToNewRepos('hg, generated history', hgClient, hgSource);
  await comparison.pushToNewRepos('hg, one commit', hgClient, hgSource, { lastCommitOnly: true });
  const shorter = await gitHistory(cache, scaled(40_000, context));
  await comparison.pushGitCommits(
    'git, one commit',
    await borrowGit(join(scratch, 'source'), shorter, branch),
  );
  return comparison.outcome;
}

async function pushLargeFiles(context: Context): Promise<Outcome> {
  const comparison = await startComparison(context);
  for (const [client, generate, size] of [
    [gitClient, gitLargeFiles, 64 * MiB],
    [hgClient, hgLargeFiles, 32 * MiB],
  ] as const) {
    const files = { count: 16, size: scaled(size, context) };
    const work = `${client.type}, ${formatBytes(files.count * files.size)} of large files`;
    await comparison.pushToNewRepos(work, client, await generate(context.cache, files));
  }
  return comparison.outcome;
}

export const clusterPushes: Scenario[] = [
  { name: 'cluster-pushes', onRequest: true, run: pushHistories },
  { name: 'cluster-large', onRequest: true, run: pushLargeFiles },
];
