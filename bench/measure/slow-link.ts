import { connect, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { KiB } from '../../schemas/units.ts';
import { listenOnLoopback, withPort } from '../servers/server.ts';

/** Timers fire late, so the link may catch up by this much; otherwise it would be slower than its rate. */
const catchUpMs = 20;
/** hg sends a few small requests after its upload, and they must not pass for the upload's end. */
const trailingBytes = 16 * KiB;

export interface SlowLink {
  url: string;
  bytesSent(): number;
  /** When the server was given the end of the upload, on the clock of `performance.now()`. */
  lastByteTime(): number;
  stop(): void;
}

/** A TCP proxy that limits what the client sends. It adds no latency and does not limit replies. */
export async function startSlowLink(targetUrl: string, bitsPerSecond: number): Promise<SlowLink> {
  const deliveries: { time: number; total: number }[] = [];
  let total = 0;
  let busyUntil = 0;

  async function* pace(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      busyUntil = Math.max(busyUntil, performance.now() - catchUpMs) + (chunk.length * 8000) / bitsPerSecond;
      const delay = busyUntil - performance.now();
      if (delay >= 1) await sleep(delay);
      total += chunk.length;
      deliveries.push({ time: performance.now(), total });
      yield chunk;
    }
  }

  const clients = new Set<Socket>();
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(new URL(targetUrl).port), noDelay: true });
    clients.add(client);
    client.on('close', () => upstream.destroy());
    upstream.on('error', () => client.destroy()).pipe(client);
    // The client reports a broken connection itself, if it mattered.
    pipeline(client, pace, upstream).catch(() => client.destroy());
  });

  return {
    url: withPort(targetUrl, await listenOnLoopback(server)),
    bytesSent: () => total,
    lastByteTime: () => deliveries.find((delivery) => delivery.total >= total - trailingBytes)!.time,
    stop() {
      server.close();
      for (const client of clients) client.destroy();
    },
  };
}
