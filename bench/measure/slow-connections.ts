import { connect, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { listenOnLoopback, withPort } from '../servers/server.ts';

const slicesPerSecond = 5;

export interface SlowConnections {
  through(url: string): string;
  /** How many connections have carried more than this, in either direction, and are still open. */
  openCount(bytes: number): number;
  /** Lets everything pass at full speed from now on. */
  speedUp(): void;
  stop(): void;
}

/** A TCP proxy that limits each connection, by itself, to this rate in each direction. */
export async function startSlowConnections(
  targetUrl: string,
  bytesPerSecond: number,
): Promise<SlowConnections> {
  const carried = new Map<Socket, number>();
  const sliceBytes = bytesPerSecond / slicesPerSecond;
  let isSlow = true;

  const pace = (client: Socket) =>
    async function* (chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length;) {
          const slice = chunk.subarray(at, isSlow ? at + sliceBytes : undefined);
          at += slice.length;
          if (carried.has(client)) carried.set(client, carried.get(client)! + slice.length);
          yield slice;
          if (isSlow) await sleep((1000 * slice.length) / bytesPerSecond);
        }
      }
    };

  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const port = Number(new URL(targetUrl).port);
    const upstream = connect({ host: '127.0.0.1', port, noDelay: true, allowHalfOpen: true });
    carried.set(client, 0);
    client.on('close', () => (carried.delete(client), upstream.destroy()));
    // The client reports a broken connection itself, if it mattered.
    const pass = (from: Socket, to: Socket) =>
      pipeline(from.iterator({ destroyOnReturn: false }), pace(client), to).catch(() => client.destroy());
    void pass(client, upstream);
    void pass(upstream, client);
  });
  const port = await listenOnLoopback(server);
  return {
    through: (url) => withPort(url, port),
    openCount: (bytes) => [...carried.values()].filter((count) => count > bytes).length,
    speedUp: () => void (isSlow = false),
    stop() {
      server.close();
      for (const client of carried.keys()) client.destroy();
    },
  };
}
