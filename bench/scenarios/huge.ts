import { rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { formatBytes, MiB } from '../../schemas/units.ts';
import { assertSameHistory, type Client } from '../clients/client.ts';
import { gitClient } from '../clients/git.ts';
import { hgClient } from '../clients/hg.ts';
import { gitLargeFiles, type LargeFiles } from '../inputs/git.ts';
import { hgLargeFiles } from '../inputs/hg.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { flushDisks, latenciesDuring, percentile, secondsOf } from '../measure/timing.ts';
import { formatMemory, formatSeconds, type Row, targetRow } from '../report.ts';
import { startFaliro } from '../servers/faliro.ts';
import { type Context, type Outcome, scaled, type Scenario } from './scenario.ts';

const memoryTarget = 512 * MiB;
const latencyTargetSeconds = 0.1;

interface Step {
  seconds: number;
  /** Since the daemon started, so a clone's figure includes the push. */
  daemonPeakBytes: number;
  treePeakBytes: number;
  latencies: number[];
}

const formatLatency = (seconds: number) => `${(seconds * 1000).toFixed(1)} ms`;

function stepRows(work: string, { seconds, daemonPeakBytes, treePeakBytes, latencies }: Step): Row[] {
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
  files: LargeFiles,
): Promise<Outcome> {
  const folder = join(context.scratch, client.type);
  const faliro = await startFaliro(join(folder, 'faliro'), context.set);
  context.defer(() => faliro.stop());
  const tree = new ProcessTree(faliro.pid);
  const target = await faliro.createTarget(client.type);
  const callApi = () => faliro.rpc('repo.get', { repo: basename(target.path) });

  async function measure(work: () => Promise<void>): Promise<Step> {
    await flushDisks();
    const { result, peakBytes } = await tree.peakDuring(() =>
      latenciesDuring(callApi, () => secondsOf(work)),
    );
    await faliro.settle();
    return {
      seconds: result.result,
      daemonPeakBytes: tree.rootPeakResidentBytes(),
      treePeakBytes: peakBytes,
      latencies: result.latencies,
    };
  }

  const copy = join(folder, 'clone');
  const push = await measure(() => client.push(source, target.url));
  const clone = await measure(() => client.clone(target.url, copy));
  await faliro.stop();
  await client.verify(copy);
  await assertSameHistory(client, await client.summarize(source), copy);
  await rm(folder, { recursive: true });

  const size = formatBytes(files.count * files.size);
  return {
    rows: [
      ...stepRows(`${client.type} push, ${size}`, push),
      ...stepRows(`${client.type} clone, ${size}`, clone),
    ],
    samples: { push, clone },
  };
}

export const hugePushes: Scenario = {
  name: 'huge',
  onRequest: true,
  async run(context) {
    // Each Git file is larger than the memory target, so the daemon can meet it only by streaming.
    const gitFiles = { count: 8, size: scaled(640 * MiB, context) };
    const hgFiles = { count: 48, size: scaled(32 * MiB, context) };
    const gitSource = await gitLargeFiles(context.cache, gitFiles, 0);
    const hgSource = await hgLargeFiles(context.cache, hgFiles);
    const git = await pushAndCloneBack(context, gitClient, gitSource, gitFiles);
    const hg = await pushAndCloneBack(context, hgClient, hgSource, hgFiles);
    return { rows: [...git.rows, ...hg.rows], samples: { git: git.samples, hg: hg.samples } };
  },
};
