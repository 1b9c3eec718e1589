import { Readable } from 'node:stream';
import { AppError } from '../../../../schemas/errors.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { Pipe } from '../../../vcs/contract/pipe.ts';

const READ_AHEAD = MiB;
/** ssh2 lets a client send 2 MiB ahead and holds as much again, but does not stop one that sends more. */
const MOST_BUFFERED = 8 * MiB;
const WRITE_SLICE = 64 * KiB;
const STOPPING_IDLE_MS = 5000;

type Stream = 'stdout' | 'stderr';

/** How one command's bytes travel. */
export interface Channel {
  input: Readable;
  /** Calls `done` once there is room for more; perhaps never, if the connection ends first. */
  send(stream: Stream, bytes: Uint8Array, done: () => void): void;
  exit(code: number): void;
}

/** One command's channel, under back-pressure both ways and with a limit on idling. */
export class ChannelPipe implements Pipe {
  readonly input = new ByteReader(this.#read());
  readonly env: ReadonlyMap<string, string>;
  readonly peerAddress: string;
  readonly signal: AbortSignal;

  readonly #channel: Channel;
  readonly #idleMs: number;
  readonly #cancel = new AbortController();
  readonly #watch: NodeJS.Timeout;
  readonly #chunks: Buffer[] = [];
  #queuedBytes = 0;
  #hasEnded = false;
  #isStopping = false;
  #activeAt = Date.now();
  /** Each is set while we wait for the client. */
  #wakeReader: (() => void) | undefined;
  #wakeWriter: (() => void) | undefined;

  constructor(channel: Channel, peerAddress: string, env: ReadonlyMap<string, string>, idleMs: number) {
    this.env = env;
    this.peerAddress = peerAddress;
    this.signal = this.#cancel.signal;
    this.#channel = channel;
    this.#idleMs = idleMs;
    this.#watch = setInterval(() => this.#checkIdle(), Math.min(idleMs, 1000));
    const { input } = channel;
    input.on('data', (chunk: Buffer) => {
      this.#chunks.push(chunk);
      this.#queuedBytes += chunk.length;
      if (this.#queuedBytes >= READ_AHEAD) input.pause();
      this.#wakeReader?.();
    });
    input.on('end', () => {
      this.#hasEnded = true;
      this.#wakeReader?.();
    });
    input.on('error', () => this.cancel());
  }

  get isFlooded(): boolean {
    return this.#channel.input.readableLength > MOST_BUFFERED;
  }

  async write(bytes: Uint8Array): Promise<void> {
    await this.#send('stdout', bytes);
  }

  async tell(text: string): Promise<void> {
    await this.#send('stderr', Buffer.from(text));
  }

  /** From now on, a client that has nothing to ask is not waited for. */
  hurry(): void {
    this.#isStopping = true;
  }

  cancel(why = 'the client closed the connection'): void {
    this.#cancel.abort(new AppError('cancelled', why));
    this.#wakeReader?.();
    this.#wakeWriter?.();
  }

  end(exitCode: number): void {
    clearInterval(this.#watch);
    this.cancel('the command has ended');
    this.#channel.input.removeAllListeners('data').resume();
    this.#channel.exit(exitCode);
  }

  async *#read(): AsyncGenerator<Buffer> {
    for (;;) {
      this.signal.throwIfAborted();
      const chunk = this.#chunks.shift();
      this.#activeAt = Date.now();
      if (chunk) {
        this.#queuedBytes -= chunk.length;
        yield chunk;
        continue;
      }
      if (this.#hasEnded) return;
      this.#channel.input.resume();
      await new Promise<void>((resolve) => (this.#wakeReader = resolve));
      this.#wakeReader = undefined;
    }
  }

  async #send(stream: Stream, bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; at += WRITE_SLICE) {
      this.signal.throwIfAborted();
      this.#activeAt = Date.now();
      await new Promise<void>((resolve) => {
        this.#wakeWriter = resolve;
        this.#channel.send(stream, bytes.subarray(at, at + WRITE_SLICE), resolve);
      });
      this.#wakeWriter = undefined;
    }
    this.signal.throwIfAborted();
  }

  /** Time that the server takes, as for a hook, does not count. */
  #checkIdle(): void {
    if (!this.#wakeReader && !this.#wakeWriter) return;
    const idleMs = Date.now() - this.#activeAt;
    if (idleMs >= this.#idleMs)
      this.#giveUp('the client was idle for too long (server setting idle_timeout)');
    else if (this.#isStopping && !this.#wakeWriter && idleMs >= STOPPING_IDLE_MS)
      this.#giveUp('the server is stopping; try again in a moment');
  }

  #giveUp(why: string): void {
    if (!this.#wakeWriter && !this.signal.aborted)
      this.#channel.send('stderr', Buffer.from(`abort: ${why}\n`), () => {});
    this.cancel(why);
  }
}
