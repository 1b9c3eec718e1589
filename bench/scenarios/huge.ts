import { basename, join } from 'node:path';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { assertSameHistory, type Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { gitLargeFiles, gitManyObjects, type LargeFiles } from '../inputs/git.ts';
import { hgLargeFiles } from '../inputs/hg.ts';
import { latenciesDuring } from '../measure/latencies.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { flushDisks, percentile, secondsOf } from '../measure/timing.ts';
import { formatLatency, formatMemory, formatSeconds, type Row, targetRow } from '../report.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';
import { faliroFor } from './sides.ts';

const latencyTargetSeconds = 0.1;

interface Step {
  seconds: number;
  /** Since the daemon started, so a clone's figure includes the push. */
  daemonPeakBytes: number;
  treePeakBytes: number;
  latencies: number[];
}

function stepRows(
  work: string,
  memoryTarget: number,
  { seconds, daemonPeakBytes, treePeakBytes, latencies }: Step,
): Row[] {
  const p99 = percentile(latencies, 99);
  const cells = {
    Work: work,
    Time: formatSeconds(seconds),
    'Daemon, peak resident': formatMemory(daemonPeakBytes),
    'With children, peak anonymous': formatMemory(treePeakBytes),
    'API calls': String(latencies.length),
    '99th percentile': formatLatency(p99),
    Slowest: formatLatency(percentile(latencies, 100)),
  };
  const memoryLimit = `daemon under ${formatMemory(memoryTarget)}`;
  const latencyLimit = `99% of API calls within ${latencyTargetSeconds * 1000} ms`;
  return [
    { table: 'Huge pushes', cells },
    targetRow(work, memoryLimit, formatMemory(daemonPeakBytes), daemonPeakBytes < memoryTarget),
    targetRow(work, latencyLimit, formatLatency(p99), p99 <= latencyTargetSeconds),
  ];
}

async function pushAndCloneBack(
  context: Context,
  client: Client,
  source: string,
  size: string,
  memoryTarget = 512 * MiB,
): Promise<Outcome> {
  const faliro = await faliroFor(context);
  const tree = new ProcessTree(faliro.pid);
  const target = await faliro.createTarget(client.type);
  const apiCall: [string, object] = ['repo.get', { repo: basename(target.path) }];

  async function measure(title: string, work: () => Promise<void>): Promise<Step> {
    await flushDisks();
    const { result, peakBytes } = await tree.peakDuring(() =>
      latenciesDuring(faliro, apiCall, () => secondsOf(work)),
    );
    await faliro.settle();
    const step = {
      seconds: result.result,
      daemonPeakBytes: tree.rootPeakResidentBytes(),
      treePeakBytes: peakBytes,
      latencies: result.latencies,
    };
    // The steps that follow take minutes.
    console.error(stepRows(`${client.type} ${title}`, memoryTarget, step)[0]!.cells);
    return step;
  }

  const copy = join(context.scratch, 'clone');
  const push = await measure('push', () => client.push(source, target.url));
  const clone = await measure('clone', () => client.clone(target.url, copy));
  await faliro.stop();
  await client.verify(copy);
  await assertSameHistory(client, await client.summarize(source), copy);

  return {
    rows: [
      ...stepRows(`${client.type} push, ${size}`, memoryTarget, push),
      ...stepRows(`${client.type} clone, ${size}`, memoryTarget, clone),
    ],
    samples: { push, clone },
  };
}

const sizeOf = ({ count, size }: LargeFiles): string => formatBytes(count * size);

export const hugePushes: Scenario[] = [
  {
    name: 'git-huge',
    onRequest: true,
    async run(context) {
      // Each file is larger than the memory target, so the daemon can meet it only by streaming.
      const files = { count: 8, size: scaled(640 * MiB, context) };
      return pushAndCloneBack(
        context,
        gitClient,
        await gitLargeFiles(context.cache, files, 0),
        sizeOf(files),
      );
    },
  },
  {
    name: 'git-objects',
    onRequest: true,
    async run(context) {
      const objects = scaled(10_000_000, context);
      const source = await gitManyObjects(context.cache, objects);
      return pushAndCloneBack(
        context,
        gitClient,
        source,
        `${objects.toLocaleString('en')} objects`,
        700 * MiB,
      );
    },
  },
  {
    name: 'hg-huge',
    onRequest: true,
    async run(context) {
      const files = { count: 48, size: scaled(32 * MiB, context) };
      return pushAndCloneBack(context, hgClient, await hgLargeFiles(context.cache, files), sizeOf(files));
    },
  },
];
