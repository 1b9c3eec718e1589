import type { Socket } from 'node:net';
import type { Connection, ServerChannel } from 'ssh2';
import { MiB } from '../../../../schemas/units.ts';
import type { Channel } from './channel-pipe.ts';

/** Our own writes wait for room. Only ssh2's answers to a client that asks without reading get this far. */
const MOST_UNSENT = 8 * MiB;

/**
 * A client's socket. ssh2 heeds only the window that the client states, and would buffer without limit
 * for one that states a wide window and reads slowly.
 */
export class ClientSocket {
  readonly socket: Socket;
  readonly address: string;
  #waiting: (() => void)[] = [];

  constructor(socket: Socket, address: string) {
    this.socket = socket;
    this.address = address;
    socket.on('drain', () => this.#wake());
  }

  get isFlooded(): boolean {
    return this.socket.writableLength > MOST_UNSENT;
  }

  follow(client: Connection): void {
    client.on('rekey', () => this.#wake());
  }

  carry(channel: ServerChannel): Channel {
    return {
      input: channel,
      send: (stream, bytes, done) =>
        this.#send(stream === 'stdout' ? channel : channel.stderr, bytes, () => {
          // ssh2 remembers a write that had to wait, and would repeat it if standard error has to wait later.
          Object.assign(channel, { _chunk: undefined, _chunkcb: undefined });
          done();
        }),
      exit(code) {
        channel.exit(code);
        channel.end();
      },
    };
  }

  /** Calls `done` once the bytes have left, or nearly; never, if the connection ends first. */
  #send(stream: NodeJS.WritableStream, bytes: Uint8Array, done: () => void): void {
    const { socket } = this;
    const before = socket.bytesWritten;
    const check = (): void => {
      // While keys are renewed, ssh2 queues all that it is given.
      if (socket.bytesWritten === before || socket.writableNeedDrain) this.#waiting.push(check);
      else done();
    };
    stream.write(bytes, check);
  }

  #wake(): void {
    // ssh2 announces new keys just before it sends what it has queued.
    const waiting = this.#waiting.splice(0);
    if (waiting.length > 0) process.nextTick(() => waiting.forEach((check) => check()));
  }
}
