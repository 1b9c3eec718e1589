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
import { type SlowConnections, startSlowConnections } from '../measure/slow-connections.ts';
import { median, percentile, secondsOf } from '../measure/timing.ts';
import { formatMemory, formatRatioUp, formatSeconds, type Row, targetRow } from '../report.ts';
import type { Faliro } from '../servers/faliro.ts';
import { type Context, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const SLOW_BYTES_A_SECOND = 50_000;
/** More than the kernel's buffers take, and enough for seven minutes. */
const SLOW_FILES = { count: 2500, size: 8 * KiB };
/** A connection that has carried this much is a slow client's transfer, not one of its small requests. */
const UNDER_WAY_BYTES = 100_000;
const SMALL_RUNS = 9;

/** Something that a user on a fast connection does. */
interface Probe {
  title: string;
  mostRatio: number;
  runs: number;
  /** Returns the seconds that it took. */
  time: () => Promise<number>;
}

/** A slow client. It resolves to the check of its result, which is kept until nothing is timed. */
type SlowClient = () => Promise<() => Promise<unknown>>;

interface System {
  client: Client;
  /** Repositories: for the small probes, for the large one, and for the slow clients. */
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

/** 25 pushes, 35 clones and 15 archives of one system. */
async function slowClients(
  context: Context,
  faliro: Faliro,
  { client, slow }: System,
  proxy: SlowConnections,
): Promise<SlowClient[]> {
  const full = await faliro.createTarget(client.type);
  await client.push(slow, full.url);
  await faliro.rpc('repo.update', { repo: basename(full.path), enableDownloads: true });
  const expected = await client.summarize(slow);
  const place = (kind: string, number: number) => join(context.scratch, `${client.type}-${kind}-${number}`);

  async function push(number: number, { url, path }: Target): Promise<() => Promise<void>> {
    // hg locks the repository that it pushes from.
    await cp(slow, place('source', number), { recursive: true });
    await client.push(place('source', number), proxy.through(url));
    return () => assertSameHistory(client, expected, path);
  }
  async function clone(number: number): Promise<() => Promise<void>> {
    const [url, copy] = [proxy.through(full.url), place('clone', number)];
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
      `${proxy.through(full.url)}/archive/tip.tar.gz`,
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
async function waitForCrowd(
  proxy: SlowConnections,
  count: number,
  tree: ProcessTree,
  failure: Promise<unknown>,
) {
  for (let cpu = -1; proxy.openCount(UNDER_WAY_BYTES) < count || tree.cpuSeconds() - cpu > 1.5;) {
    cpu = tree.cpuSeconds();
    await Promise.race([sleep(3000), failure]);
  }
}

function probeRows({ title, mostRatio }: Probe, idle: number, crowded: number): Row[] {
  const ratio = crowded / idle;
  const cells = {
    Work: title,
    Idle: formatSeconds(idle),
    Crowded: formatSeconds(crowded),
    Ratio: formatRatioUp(ratio),
  };
  return [
    { table: 'Beside 50 slow pushes and 100 slow downloads', cells },
    targetRow(`${title}, in a crowd`, `at most ${mostRatio}x its idle time`, cells.Ratio, ratio <= mostRatio),
  ];
}

const p99 = (latencies: number[]): string => `${Math.round(percentile(latencies, 99) * 1000)} ms`;

const serverRow = (when: string, bytes: number, processes: number, latencies: number[]): Row => ({
  table: 'The server in that crowd',
  cells: {
    When: when,
    Memory: formatMemory(bytes),
    Processes: String(processes),
    'API calls, 99th percentile': p99(latencies),
  },
});

export const crowd: Scenario = {
  name: 'crowd',
  onRequest: true,
  async run(context) {
    const systems = await prepareSystems(context);
    const faliro = await faliroFor(context);
    const first = await faliro.createTarget('git');
    const proxy = await startSlowConnections(first.url, SLOW_BYTES_A_SECOND);
    context.defer(() => proxy.stop());
    const [probes, starts]: [Probe[], SlowClient[]] = [[], []];
    for (const system of systems) {
      probes.push(...(await probesOf(context, faliro, system)));
      starts.push(...(await slowClients(context, faliro, system, proxy)));
    }
    await faliro.settle();
    const idle = await timeAll(probes);

    const tree = new ProcessTree(faliro.pid);
    const apiCall: [string, object] = ['repo.get', { repo: basename(first.path) }];
    let slow!: Promise<(() => Promise<unknown>)[]>;
    const arrival = await tree.peakDuring(() =>
      latenciesDuring(faliro, apiCall, () => {
        slow = Promise.all(starts.map((start) => start()));
        return waitForCrowd(proxy, starts.length, tree, slow);
      }),
    );
    const holding = { bytes: tree.memoryBytes(), processes: tree.count() };
    const { result: crowded, latencies } = await latenciesDuring(faliro, apiCall, () => timeAll(probes));
    const stillOpen = proxy.openCount(UNDER_WAY_BYTES);
    proxy.speedUp();
    for (const check of await slow) await check();
    if (stillOpen < starts.length) throw new Error('a slow client ended before the probes did');

    const rows = [
      ...probes.flatMap((probe, index) => probeRows(probe, idle[index]!, crowded[index]!)),
      serverRow(
        'While all 150 arrive at once (peak)',
        arrival.peakBytes,
        arrival.peakCount,
        arrival.result.latencies,
      ),
      serverRow('While they are open', holding.bytes, holding.processes, latencies),
      targetRow('API calls in a crowd', '99% under 100 ms', p99(latencies), percentile(latencies, 99) < 0.1),
    ];
    return { rows, samples: { idle, crowded, holding, latencies, arrival } };
  },
};
