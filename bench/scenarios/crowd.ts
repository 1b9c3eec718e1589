import { cp, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { KiB } from '../../schemas/units.ts';
import { git, hg, run } from '../../test/support/run.ts';
import { assertSameHistory, type Client, type Target } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { addGitCommit, borrowGit, branch, gitHistory, gitLargeFiles } from '../inputs/git.ts';
import { copyHg, hgHistory, hgLargeFiles } from '../inputs/hg.ts';
import { latenciesDuring } from '../measure/latencies.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { type SlowLines, startSlowLines } from '../measure/slow-lines.ts';
import { median, percentile, secondsOf } from '../measure/timing.ts';
import { formatMemory, formatRatio, formatSeconds, type Row, targetRow } from '../report.ts';
import type { Faliro } from '../servers/faliro.ts';
import { type Context, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const SLOW_BYTES_A_SECOND = 50_000;
/** More than the kernel's buffers take, and enough for seven minutes. */
const SLOW_FILES = { count: 2500, size: 8 * KiB };
const SMALL_RUNS = 9;

/** Something that a user on a fast line does. */
interface Probe {
  title: string;
  mostRatio: number;
  runs: number;
  /** Returns the seconds that it took. */
  time: () => Promise<number>;
}

interface System {
  client: Client;
  small: string;
  large: string;
  slow: string;
  addCommit(): Promise<unknown>;
}

async function prepareSystems(context: Context): Promise<System[]> {
  const { cache, scratch } = context;
  const gitSmall = await borrowGit(join(scratch, 'git-small'), await gitHistory(cache, 1000), branch);
  const hgSmall = await copyHg(join(scratch, 'hg-small'), await hgHistory(cache, 100));
  let commits = 0;
  return [
    {
      client: gitClient,
      small: gitSmall,
      large: await gitHistory(cache, scaled(200_000, context)),
      slow: await gitLargeFiles(cache, SLOW_FILES),
      addCommit: () => addGitCommit(gitSmall),
    },
    {
      client: hgClient,
      small: hgSmall,
      large: await hgHistory(cache, scaled(5000, context)),
      slow: await hgLargeFiles(cache, SLOW_FILES),
      addCommit: () => hg(hgSmall, 'update', 'tip').then(() => hg(hgSmall, 'tag', `tag-${++commits}`)),
    },
  ];
}

async function probesOf(context: Context, faliro: Faliro, system: System): Promise<Probe[]> {
  const { client, small, large } = system;
  const target = await faliro.createTarget(client.type);
  await client.push(small, target.url);
  const copy = join(context.scratch, 'clone');
  async function pushCommit(): Promise<number> {
    await system.addCommit();
    return secondsOf(() => client.push(small, target.url));
  }
  async function clone(): Promise<number> {
    // A new commit keeps the clone cache out of it.
    await pushCommit();
    return secondsOf(() => client.clone(target.url, copy)).finally(() => rm(copy, { recursive: true }));
  }
  async function pushLarge(): Promise<number> {
    const { url, path } = await faliro.createTarget(client.type);
    const seconds = await secondsOf(() => client.push(large, url));
    // Its checks and its search index would run beside the next probe.
    await faliro.rpc('repo.delete', { repo: basename(path) }).catch(() => {});
    await faliro.finishJobs();
    return seconds;
  }
  return [
    { title: `${client.type}, push of one commit`, mostRatio: 2, runs: SMALL_RUNS, time: pushCommit },
    { title: `${client.type}, small clone`, mostRatio: 2, runs: SMALL_RUNS, time: clone },
    { title: `${client.type}, large push`, mostRatio: 1.5, runs: context.runs, time: pushLarge },
  ];
}

async function timeAll(probes: Probe[]): Promise<number[]> {
  const medians: number[] = [];
  for (const { runs, time } of probes) {
    const seconds: number[] = [];
    for (let count = 0; count < runs; count++) seconds.push(await time());
    medians.push(median(seconds));
  }
  return medians;
}

/** 25 pushes, 35 clones and 15 archives of one system. Each checks its result. */
async function slowWork(context: Context, faliro: Faliro, { client, slow }: System, lines: SlowLines) {
  const full = await faliro.createTarget(client.type);
  await client.push(slow, full.url);
  await faliro.rpc('repo.update', { repo: basename(full.path), enableDownloads: true });
  const expected = await client.summarize(slow);
  const place = (kind: string, number: number) => join(context.scratch, `${client.type}-${kind}-${number}`);

  async function push(number: number, { url, path }: Target): Promise<() => Promise<void>> {
    // hg locks the repository that it pushes from.
    await cp(slow, place('source', number), { recursive: true });
    await client.push(place('source', number), lines.through(url));
    return () => assertSameHistory(client, expected, path);
  }
  async function clone(number: number): Promise<() => Promise<void>> {
    const [url, copy] = [lines.through(full.url), place('clone', number)];
    // Another depth for each, beyond the history's own, keeps the clone cache out of it.
    if (client.type === 'git') await git('.', 'clone', '--bare', `--depth=${10_000 + number}`, url, copy);
    else await client.clone(url, copy);
    return () => assertSameHistory(client, expected, copy);
  }
  async function archive(number: number): Promise<() => Promise<unknown>> {
    const file = place('archive', number);
    await run('curl', [
      '--fail',
      '--noproxy',
      '*',
      '--output',
      file,
      `${lines.through(full.url)}/archive/tip.tar.gz`,
    ]);
    return () => run('gzip', ['--test', '--suffix', String(number), file]);
  }

  const targets: Target[] = [];
  for (let count = 0; count < 25; count++) targets.push(await faliro.createTarget(client.type));
  return [
    ...targets.map((target, number) => () => push(number, target)),
    ...Array.from({ length: 35 }, (_, number) => () => clone(number)),
    ...Array.from({ length: 15 }, (_, number) => () => archive(number)),
  ];
}

/** Until every slow client is under way, and the server has made all their downloads. */
async function waitForCrowd(lines: SlowLines, count: number, tree: ProcessTree, failure: Promise<unknown>) {
  for (let cpu = -1; lines.carrying(100_000) < count || tree.cpuSeconds() - cpu > 1.5;) {
    cpu = tree.cpuSeconds();
    await Promise.race([sleep(3000), failure]);
  }
}

export const crowd: Scenario = {
  name: 'crowd',
  onRequest: true,
  async run(context) {
    const systems = await prepareSystems(context);
    const faliro = await faliroFor(context);
    const first = await faliro.createTarget('git');
    const lines = await startSlowLines(first.url, SLOW_BYTES_A_SECOND);
    context.defer(() => lines.stop());
    const [probes, starts]: [Probe[], Awaited<ReturnType<typeof slowWork>>] = [[], []];
    for (const system of systems) {
      probes.push(...(await probesOf(context, faliro, system)));
      starts.push(...(await slowWork(context, faliro, system, lines)));
    }
    await faliro.settle();
    const idle = await timeAll(probes);

    const tree = new ProcessTree(faliro.pid);
    const apiCall: [string, object] = ['repo.get', { repo: basename(first.path) }];
    let slow!: Promise<(() => Promise<unknown>)[]>;
    const arrival = await tree.peakDuring(() =>
      latenciesDuring(faliro, apiCall, () => {
        slow = Promise.all(starts.map((start) => start()));
        return waitForCrowd(lines, starts.length, tree, slow);
      }),
    );
    const holding = { bytes: tree.memoryBytes(), processes: tree.count() };
    const { result: crowded, latencies } = await latenciesDuring(faliro, apiCall, () => timeAll(probes));
    const stillOpen = lines.carrying(100_000);
    lines.speedUp();
    for (const check of await slow) await check();
    if (stillOpen < starts.length) throw new Error('a slow client ended before the probes did');

    const table = 'Beside 50 slow pushes and 100 slow downloads';
    const rows = probes.flatMap(({ title, mostRatio }, index): Row[] => {
      const ratio = crowded[index]! / idle[index]!;
      const times = { Idle: formatSeconds(idle[index]!), Crowded: formatSeconds(crowded[index]!) };
      return [
        { table, cells: { Work: title, ...times, Ratio: formatRatio(ratio) } },
        targetRow(
          `${title}, in a crowd`,
          `at most ${mostRatio}x its idle time`,
          formatRatio(ratio),
          ratio <= mostRatio,
        ),
      ];
    });
    const p99 = (values: number[]) => `${Math.round(percentile(values, 99) * 1000)} ms`;
    const state = (When: string, bytes: number, processes: number, calls: number[]): Row => ({
      table: 'The server in that crowd',
      cells: {
        When,
        Memory: formatMemory(bytes),
        Processes: String(processes),
        'API calls, 99th percentile': p99(calls),
      },
    });
    rows.push(
      state(
        'While all 150 arrive at once (peak)',
        arrival.peakBytes,
        arrival.peakCount,
        arrival.result.latencies,
      ),
      state('While they are open', holding.bytes, holding.processes, latencies),
      targetRow('API calls in a crowd', '99% under 100 ms', p99(latencies), percentile(latencies, 99) < 0.1),
    );
    return { rows, samples: { idle, crowded, holding, latencies, arrival } };
  },
};
