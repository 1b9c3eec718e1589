import { assertSameHistory, type Client, type Target } from '../clients/client.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { startSlowLink } from '../measure/slow-link.ts';
import { secondsOf } from '../measure/timing.ts';
import { startDiscardProxy } from '../servers/discard.ts';
import type { Server } from '../servers/server.ts';
import { medianOf, pushRows, type PushSample, type PushSamples, type SlowSample } from './push-rows.ts';
import type { Context, Outcome } from './scenario.ts';
import { type BySide, inTurn, mapSides, type Side, startServers, untilIdle } from './sides.ts';

const slowLinkBitsPerSecond = 100e6;

export interface Push {
  title: string;
  client: Client;
  source: string;
  /** The least ratio of stock time to Faliro's time that we aim for. */
  targetRatio?: number;
  /** The target already holds all but the last commit. */
  lastCommitOnly?: boolean;
  /** Also push through the slow link. */
  slowLink?: boolean;
}

async function prepareTarget(server: Server, { client, source, lastCommitOnly }: Push): Promise<Target> {
  const target = await server.createTarget(client.type);
  if (lastCommitOnly) await client.seed(source, target);
  await untilIdle(server);
  return target;
}

/** What `work` costs the server, until that is idle again. */
export async function measureWork(server: Server, work: () => Promise<unknown>): Promise<PushSample> {
  const tree = new ProcessTree(server.pid);
  const startBytes = tree.memoryBytes();
  const cpuAtStart = tree.cpuSeconds();
  const { result: seconds, peakBytes } = await tree.peakDuring(() => secondsOf(work));
  const cpuAtReply = tree.cpuSeconds();
  const background = await tree.peakDuring(() => server.settle());
  return {
    seconds,
    startBytes,
    peakBytes,
    cpuSeconds: cpuAtReply - cpuAtStart,
    backgroundCpuSeconds: tree.cpuSeconds() - cpuAtReply,
    backgroundPeakBytes: background.peakBytes,
  };
}

export async function timePush(server: Server, push: Push, expected: string): Promise<PushSample> {
  const target = await prepareTarget(server, push);
  const sample = await measureWork(server, () => push.client.push(push.source, target.url));
  await assertSameHistory(push.client, expected, target.path);
  return sample;
}

async function timeSlowPush(server: Server, push: Push, expected: string): Promise<SlowSample> {
  const target = await prepareTarget(server, push);
  const link = await startSlowLink(target.url, slowLinkBitsPerSecond);
  const seconds = await secondsOf(() => push.client.push(push.source, link.url)).finally(() => link.stop());
  const waitSeconds = (performance.now() - link.lastByteTime()) / 1000;
  await server.settle();
  await assertSameHistory(push.client, expected, target.path);
  return { seconds, waitSeconds, bytesSent: link.bytesSent() };
}

export async function timeClientAlone({ client, source }: Push, stockTarget: Target): Promise<number> {
  const proxy = await startDiscardProxy(stockTarget.url);
  return secondsOf(() => client.push(source, proxy.url)).finally(proxy.stop);
}

export const noSamples = (servers: BySide<Server>): PushSamples => ({
  ...mapSides(servers, () => []),
  clientAlone: [],
  slow: mapSides(servers, () => []),
});

export function pushOutcome({ title, targetRatio }: Push, samples: PushSamples): Outcome {
  const seconds = mapSides<PushSample[], number>(samples, (each) => medianOf(each, 'seconds'));
  return { rows: pushRows(title, samples, targetRatio), samples, comparison: { work: title, seconds } };
}

/** Pushes the same source to Faliro, to its peers and to a server that discards it. */
export async function comparePush(context: Context, push: Push): Promise<Outcome> {
  const { client, source, title } = push;
  const servers = await startServers(context, client);
  const expected = await client.summarize(source);
  const samples = noSamples(servers);

  for (let run = 0; run < context.runs; run++) {
    // First, so that it is this run that brings the source into the page cache.
    samples.clientAlone.push(await timeClientAlone(push, await prepareTarget(servers.stock, push)));
    for (const [side, server] of inTurn<Side, Server>(servers, run)) {
      const sample = await timePush(server, push, expected);
      samples[side]!.push(sample);
      console.error(`${title}: ${side} took ${sample.seconds.toFixed(2)} s`);
    }
  }
  for (let run = 0; push.slowLink && run < context.slowRuns; run++)
    for (const [side, server] of inTurn<Side, Server>(servers, run))
      samples.slow[side]!.push(await timeSlowPush(server, push, expected));
  return pushOutcome(push, samples);
}
