import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { atEnd } from './fixtures.ts';

/** `url` with another port. */
export const atPort = (url: string, port: number) => Object.assign(new URL(url), { port }).href;

/** One direction of a relay, counted over all its connections. */
class Lane {
  /** Passed on so far. */
  bytes = 0;
  /** Set it to throttle. */
  bytesPerSecond = Infinity;
  /** What passed, a character for each byte, up to about 1 MB. */
  text = '';
  #gate: { at: number; reach(): void; opened: Promise<void> } | undefined;

  /** Stops the flow after `bytes` more. `reached` resolves then, and `release` lets it go on. */
  stallAfter(bytes: number) {
    let reach = () => {};
    let release = () => {};
    const reached = new Promise<void>((resolve) => (reach = resolve));
    const opened = new Promise<void>((resolve) => (release = resolve));
    this.#gate = { at: this.bytes + bytes, reach, opened };
    return { reached, release };
  }

  async *carry(from: Socket) {
    for await (const chunk of from.iterator({ destroyOnReturn: false })) {
      for (let rest: Buffer = chunk; rest.length > 0;) {
        const gate = this.#gate;
        if (gate && this.bytes >= gate.at) {
          gate.reach();
          await gate.opened;
          if (this.#gate === gate) this.#gate = undefined;
          continue;
        }
        const room = Math.min((gate?.at ?? Infinity) - this.bytes, Math.ceil(this.bytesPerSecond / 20));
        const piece = rest.subarray(0, Math.min(room, rest.length));
        rest = rest.subarray(piece.length);
        this.bytes += piece.length;
        if (this.text.length < 1_000_000) this.text += piece.toString('latin1');
        yield piece;
        if (this.bytesPerSecond < Infinity) await sleep((1000 * piece.length) / this.bytesPerSecond);
      }
    }
  }
}

/** A loopback TCP relay to a server of the tests, which counts, throttles, stalls and cuts. */
export async function startRelay(target: { url: string }) {
  const { hostname, port } = new URL(target.url);
  const [up, down] = [new Lane(), new Lane()];
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const upstream = connect({ port: Number(port), host: hostname, allowHalfOpen: true, noDelay: true });
    for (const [from, lane, to] of [
      [client, up, upstream],
      [upstream, down, client],
    ] as const) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
      Readable.from(lane.carry(from), { objectMode: false })
        .on('error', () => to.destroy())
        .pipe(to);
    }
  }).listen(0, '127.0.0.1');
  /** Drops every open connection. */
  const cut = () => sockets.forEach((socket) => socket.destroy());
  atEnd(() => {
    server.close();
    cut();
  });
  await once(server, 'listening');
  const through = (url: string) => atPort(url, (server.address() as AddressInfo).port);
  return { through, up, down, cut };
}
