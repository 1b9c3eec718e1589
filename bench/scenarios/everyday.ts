// The small work that makes up most of a day: one commit pushed, a fetch that finds nothing, and the quiet between.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MiB } from '../../schemas/units.ts';
import { git } from '../../test/support/run.ts';
import { assertSameHistory, type Target } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { addGitCommit, borrowGit, branch, gitHistory } from '../inputs/git.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { secondsOf } from '../measure/timing.ts';
import { formatMemory, formatSeconds, type Row, targetRow } from '../report.ts';
import { startReplay } from '../servers/replay.ts';
import type { Server } from '../servers/server.ts';
import { measureWork, noSamples, pushOutcome, timeClientAlone } from './compare-push.ts';
import { giteaTarget, medianOf, sideNames, timeWithRange } from './push-rows.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { inTurn, type Side, startServers, untilIdle, warmUp } from './sides.ts';

/** Times of a few milliseconds need more samples for a steady median. */
const PUSHES_A_RUN = 5;
const FETCHES_A_RUN = 15;
const MOST_OVER_REPLAY = 1.15;
const MOST_IDLE_BYTES = 150 * MiB;

/** Gives each server a repository with the same generated history, which `source` can add to. */
async function startSeeded(context: Context, objects: number) {
  const history = await gitHistory(context.cache, scaled(objects, context));
  const source = await borrowGit(join(context.scratch, 'source'), history, branch);
  await addGitCommit(source);
  const servers = await startServers(context, gitClient);
  const sides: Partial<Record<Side, { server: Server; target: Target }>> = {};
  for (const [side, server] of inTurn<Side, Server>(servers)) {
    const target = await server.createTarget('git');
    await gitClient.seed(source, target);
    // Gitea takes a repository for empty until it has had a push.
    await gitClient.push(source, target.url);
    await untilIdle(server);
    sides[side] = { server, target };
  }
  return { source, servers, sides };
}

async function pushCommits(context: Context): Promise<Outcome> {
  const { source, servers, sides } = await startSeeded(context, 400_000);
  const push = { title: 'git, one commit', client: gitClient, source, targetRatio: 1 };
  const samples = noSamples(servers);
  for (let run = 0; run < PUSHES_A_RUN * context.runs; run++) {
    await addGitCommit(source);
    samples.clientAlone.push(await timeClientAlone(push, sides.stock!.target));
    for (const [side, { server, target }] of inTurn(sides, run)) {
      await untilIdle(server);
      samples[side]!.push(await measureWork(server, () => gitClient.push(source, target.url)));
    }
  }
  const expected = await gitClient.summarize(source);
  for (const [, { target }] of inTurn(sides)) await assertSameHistory(gitClient, expected, target.path);
  return pushOutcome(push, samples);
}

const fetchFrom = (source: string, url: string): Promise<string> =>
  git(source, 'fetch', url, '+refs/heads/*:refs/remotes/origin/*');

async function fetchNothing(context: Context): Promise<Outcome> {
  const { source, sides } = await startSeeded(context, 40_000);
  const replay = await startReplay(sides.stock!.target.url);
  context.defer(replay.stop);
  const urls = {
    replay: replay.url,
    stock: sides.stock!.target.url,
    gitea: sides.gitea?.target.url,
    faliro: sides.faliro!.target.url,
  };
  type Samples = { seconds: number }[];
  const samples: Record<'replay' | 'stock' | 'faliro', Samples> & { gitea?: Samples | undefined } = {
    replay: [],
    stock: [],
    gitea: sides.gitea && [],
    faliro: [],
  };
  for (const [, url] of inTurn(urls)) await fetchFrom(source, url);
  for (let run = 0; run < FETCHES_A_RUN * context.runs; run++)
    for (const [side, url] of inTurn(urls, run))
      samples[side]!.push({ seconds: await secondsOf(() => fetchFrom(source, url)) });

  const work = 'git, fetch with nothing new';
  const ratio = medianOf(samples.faliro, 'seconds') / medianOf(samples.replay, 'seconds');
  const cells = {
    Work: work,
    Stock: timeWithRange(samples.stock),
    Gitea: timeWithRange(samples.gitea),
    Faliro: timeWithRange(samples.faliro),
    'Stored replies': timeWithRange(samples.replay),
  };
  const aim = `within ${MOST_OVER_REPLAY}x of stored replies`;
  const rows = [
    { table: 'Fetches', cells },
    targetRow(work, aim, `${ratio.toFixed(2)}x`, ratio <= MOST_OVER_REPLAY),
    ...giteaTarget(work, samples),
  ];
  return { rows, samples };
}

async function measureIdleMemory(context: Context): Promise<Outcome> {
  const { source, servers, sides } = await startSeeded(context, 40_000);
  await warmUp(servers.faliro, hgClient, context.cache);
  for (let run = 0; run < scaled(20, context); run++) {
    await addGitCommit(source);
    for (const [, { target }] of inTurn(sides, run)) {
      await gitClient.push(source, target.url);
      await fetchFrom(source, target.url);
    }
  }
  const busy = new Map(
    inTurn(sides).map(([side, { server }]) => [side, new ProcessTree(server.pid).memoryBytes()]),
  );
  await sleep(scaled(60_000, context));

  await addGitCommit(source);
  const samples: Record<string, object> = {};
  const rows: Row[] = [];
  for (const [side, { server, target }] of inTurn(sides)) {
    const tree = new ProcessTree(server.pid);
    const [bytes, processes] = [tree.memoryBytes(), tree.count()];
    const seconds = await secondsOf(() => gitClient.push(source, target.url));
    await untilIdle(server);
    samples[side] = { bytes, processes, seconds };
    const cells = {
      Server: sideNames[side],
      'Right after small work': formatMemory(busy.get(side)!),
      'A minute later': formatMemory(bytes),
      Processes: String(processes),
      'The next push of one commit': formatSeconds(seconds),
    };
    rows.push({ table: 'Memory at rest', cells });
    const aim = `at most ${formatMemory(MOST_IDLE_BYTES)}`;
    if (side === 'faliro')
      rows.push(
        targetRow('Memory a minute after small work', aim, formatMemory(bytes), bytes <= MOST_IDLE_BYTES),
      );
  }
  return { rows, samples };
}

export const everydayWork: Scenario[] = [
  { name: 'git-commit', run: pushCommits },
  { name: 'git-fetch', run: fetchNothing },
  { name: 'idle', run: measureIdleMemory },
];
