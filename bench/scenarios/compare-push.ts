import { join } from 'node:path';
import { assertSameHistory, type Client, type Target } from '../clients/client.ts';
import { gitHistory } from '../inputs/git.ts';
import { hgHistory } from '../inputs/hg.ts';
import { ProcessTree } from '../measure/process-tree.ts';
import { startSlowLink } from '../measure/slow-link.ts';
import { flushDisks, median, secondsOf } from '../measure/timing.ts';
import { startDiscardProxy } from '../servers/discard.ts';
import { startFaliro } from '../servers/faliro.ts';
import type { Server } from '../servers/server.ts';
import { startStock } from '../servers/stock.ts';
import { pushRows, type PushSample, type PushSamples, type SlowSample } from './push-rows.ts';
import type { Context, Outcome } from './scenario.ts';

const slowLinkBitsPerSecond = 100e6;
const sides = ['stock', 'faliro'] as const;
export type Side = (typeof sides)[number];

/** The servers take turns at going first. */
export const inTurn = (run: number): readonly Side[] => (run % 2 === 0 ? sides : sides.toReversed());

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

/** A real server has been running for a while, so loading code and starting workers is not timed. */
export async function warmUp(server: Server, client: Client, cache: string): Promise<void> {
  const source = await (client.type === 'git' ? gitHistory(cache, 200) : hgHistory(cache, 20));
  await client.push(source, (await server.createTarget(client.type)).url);
  await server.settle();
}

async function prepareTarget(server: Server, { client, source, lastCommitOnly }: Push): Promise<Target> {
  const target = await server.createTarget(client.type);
  if (lastCommitOnly) await client.seed(source, target);
  await server.settle();
  await flushDisks();
  return target;
}

export async function timePush(server: Server, push: Push, expected: string): Promise<PushSample> {
  const target = await prepareTarget(server, push);
  const tree = new ProcessTree(server.pid);
  const startBytes = tree.memoryBytes();
  const cpuAtStart = tree.cpuSeconds();
  const { result: seconds, peakBytes } = await tree.peakDuring(() =>
    secondsOf(() => push.client.push(push.source, target.url)),
  );
  const cpuAtReply = tree.cpuSeconds();
  const background = await tree.peakDuring(() => server.settle());
  const backgroundCpuSeconds = tree.cpuSeconds() - cpuAtReply;
  await assertSameHistory(push.client, expected, target.path);
  return {
    seconds,
    startBytes,
    peakBytes,
    cpuSeconds: cpuAtReply - cpuAtStart,
    backgroundCpuSeconds,
    backgroundPeakBytes: background.peakBytes,
  };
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

async function timeClientAlone(stock: Server, push: Push): Promise<number> {
  const proxy = await startDiscardProxy((await prepareTarget(stock, push)).url);
  return secondsOf(() => push.client.push(push.source, proxy.url)).finally(proxy.stop);
}

export async function startServers(context: Context, client: Client): Promise<Record<Side, Server>> {
  const stock = await startStock(client.type, join(context.scratch, 'stock'));
  context.defer(() => stock.stop());
  const faliro = await startFaliro(join(context.scratch, 'faliro'), context.set);
  context.defer(() => faliro.stop());
  const servers = { stock, faliro };
  for (const side of sides) await warmUp(servers[side], client, context.cache);
  return servers;
}

/** Pushes the same source to Faliro, to the stock server and to one that discards it. */
export async function comparePush(context: Context, push: Push): Promise<Outcome> {
  const { client, source, title } = push;
  const servers = await startServers(context, client);
  const expected = await client.summarize(source);
  const samples: PushSamples = { stock: [], faliro: [], clientAlone: [], slow: { stock: [], faliro: [] } };

  for (let run = 0; run < context.runs; run++) {
    // First, so that it is this run that brings the source into the page cache.
    samples.clientAlone.push(await timeClientAlone(servers.stock, push));
    for (const side of inTurn(run)) {
      const sample = await timePush(servers[side], push, expected);
      samples[side].push(sample);
      console.error(`${title}: ${side} took ${sample.seconds.toFixed(2)} s`);
    }
  }
  for (let run = 0; push.slowLink && run < context.slowRuns; run++)
    for (const side of inTurn(run))
      samples.slow[side].push(await timeSlowPush(servers[side], push, expected));

  const time = (side: Side) => median(samples[side].map(({ seconds }) => seconds));
  const comparison = { work: title, stock: time('stock'), faliro: time('faliro') };
  return { rows: pushRows(title, samples, push.targetRatio), samples, comparison };
}
