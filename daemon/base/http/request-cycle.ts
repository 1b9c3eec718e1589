import { STATUS_CODES } from 'node:http';
import { AppError } from '../../../schemas/errors.ts';
import { MiB } from '../../../schemas/units.ts';
import { ByteReader } from '../system/byte-reader.ts';
import { BodyBlocks } from './body-blocks.ts';
import { type HttpHandler, type HttpReply, type HttpRequest, textReply } from './exchange.ts';
import { type AcceptSocket, type SocketConnection, WebSocket } from './web-socket.ts';

export interface ReplyHead {
  status: number;
  reason: string;
  headers: [name: string, value: string][];
}

/** RFC 9110, section 8.6. */
export const hasBody = ({ status }: ReplyHead): boolean => status !== 204 && status !== 304;

export type OpenSocket = (connection: SocketConnection) => WebSocket;

/** One request's connection, as an engine offers it. Nothing is called after `gone`. */
export interface Connection {
  pause(): void;
  resume(): void;
  /** After bad framing: keeps the bytes that follow from being served as another request (request smuggling). */
  distrust(): void | Promise<void>;
  /** A whole reply. */
  send(head: ReplyHead, body: string | Uint8Array, thenClose: boolean): void;
  /** Without a length, the body is chunked. */
  begin(head: ReplyHead, length?: number): void;
  /** Returns false when the engine wants to wait for `RequestCycle.drained`. */
  write(chunk: Uint8Array): boolean;
  end(): void;
  cut(): void;
  /** Present if the request is a WebSocket handshake. */
  upgrade?: ((open: OpenSocket) => void) | undefined;
}

export interface RequestHead extends Pick<
  HttpRequest,
  'method' | 'path' | 'query' | 'peerAddress' | 'isHttp10'
> {
  /** Names are lower case. */
  headerLines: [name: string, value: string][];
}

const READ_AHEAD = 2 * MiB;
/** Reading an unwanted body this small is cheaper than a new connection. */
const WORTH_DRAINING = MiB;
/** Larger replies are streamed, so that the idle limit covers a client that stops reading. */
const LARGEST_WHOLE_REPLY = MiB;
const PIECE = 64 * 1024;
/**
 * uWebSockets.js buffers what a socket refuses. Under back-pressure, write less than a drain removes, or
 * that buffer grows.
 */
const PIECE_UNDER_PRESSURE = 16 * 1024;
/** It buffers nothing of a reply that has a length. */
const PIECE_WITH_LENGTH = 256 * 1024;

/** One request and its reply: back-pressure, the idle limit and header checks, for both engines. */
export class RequestCycle {
  readonly #connection: Connection;
  readonly #idleMs: number;
  readonly #left = new AbortController();
  readonly #chunks: Buffer[] = [];
  readonly #blocks = new BodyBlocks((block) => this.#queue(block));
  #buffered = 0;
  #paused = false;
  #bodyEnded = false;
  #replied = false;
  #wakeReader: (() => void) | undefined;
  #wakeWriter: (() => void) | undefined;

  constructor(connection: Connection, idleMs: number) {
    this.#connection = connection;
    this.#idleMs = idleMs;
  }

  /** The bytes need to last only for this call. */
  received(bytes: Uint8Array): void {
    if (!this.#replied) this.#blocks.add(bytes);
  }

  bodyEnded(): void {
    this.#blocks.flush();
    this.#bodyEnded = true;
    this.#resume();
    this.#wakeReader?.();
  }

  drained(): void {
    this.#wakeWriter?.();
  }

  gone(why = 'the connection closed before the request was complete'): void {
    if (this.#replied) return;
    this.#left.abort(new AppError('cancelled', why));
    // A resumable upload keeps all that has come.
    this.#blocks.flush();
    this.#wakeReader?.();
    this.#wakeWriter?.();
  }

  /** Drops the connection. */
  cut(why: string): void {
    if (this.#replied || this.#left.signal.aborted) return;
    this.gone(why);
    this.#connection.cut();
  }

  /** `handler` must not reject. Rejects only if the reply's body throws. */
  async run(head: RequestHead, handler: HttpHandler): Promise<void> {
    const { method, path, query, peerAddress, isHttp10, headerLines } = head;
    const headers = new Map<string, string>();
    for (const [name, value] of headerLines) {
      const earlier = headers.get(name);
      headers.set(name, earlier === undefined ? value : `${earlier}, ${value}`);
    }
    try {
      const problem = framingProblem(headers);
      if (problem) {
        await this.#connection.distrust();
        return this.#sendWhole(textReply(400, problem), `${problem}\n`, true);
      }

      const body = new ByteReader(this.#readBody());
      const { signal } = this.#left;
      const reply = await handler({ method, path, query, peerAddress, isHttp10, headers, body, signal });
      if (reply.accept && this.#connection.upgrade) return this.#upgrade(reply.accept);
      const length = headers.has('transfer-encoding') ? Infinity : Number(headers.get('content-length') ?? 0);
      if (length <= WORTH_DRAINING && !this.#bodyEnded) await body.discard(WORTH_DRAINING);

      const content = reply.body ?? '';
      if (typeof content !== 'string' && !(content instanceof Uint8Array))
        await this.#stream(reply, method === 'HEAD' ? content : ofLength(content, reply.length));
      else if (content.length > LARGEST_WHOLE_REPLY) await this.#stream(reply, [Buffer.from(content)]);
      else this.#sendWhole(reply, content, !this.#bodyEnded);
    } finally {
      this.cut('the reply broke off');
    }
  }

  #queue(chunk: Buffer): void {
    if (this.#replied) return;
    this.#chunks.push(chunk);
    // Each chunk is charged some overhead, so that many tiny ones cannot fill the memory.
    this.#buffered += chunk.length + 256;
    if (this.#buffered > READ_AHEAD && !this.#left.signal.aborted) {
      this.#paused = true;
      this.#connection.pause();
    }
    this.#wakeReader?.();
  }

  async *#readBody(): AsyncGenerator<Buffer> {
    for (;;) {
      const chunk = this.#chunks.shift();
      if (chunk) {
        this.#buffered -= chunk.length + 256;
        if (this.#buffered <= READ_AHEAD / 2) this.#resume();
        yield chunk;
      } else if (this.#bodyEnded) {
        return;
      } else {
        this.#left.signal.throwIfAborted();
        await this.#waitForClient((wake) => (this.#wakeReader = wake));
      }
    }
  }

  #resume(): void {
    if (!this.#paused || this.#replied || this.#left.signal.aborted) return;
    this.#paused = false;
    this.#connection.resume();
  }

  /** Only time spent waiting on the client counts as idle, never our own work. */
  async #waitForClient(register: (wake: () => void) => void): Promise<void> {
    const why = `the client was idle for ${this.#idleMs / 1000} s (server setting idle_timeout)`;
    const timer = setTimeout(() => this.cut(why), this.#idleMs);
    await new Promise<void>(register);
    clearTimeout(timer);
  }

  #upgrade(accept: AcceptSocket): void {
    if (this.#left.signal.aborted) return;
    this.#replied = true;
    this.#connection.upgrade?.((connection) => new WebSocket(connection, accept, this.#idleMs));
  }

  #sendWhole(reply: HttpReply, content: string | Uint8Array, thenClose: boolean): void {
    if (this.#left.signal.aborted) return;
    const head = replyHead(reply);
    this.#resume();
    this.#replied = true;
    this.#connection.send(head, content, thenClose);
  }

  async #stream(reply: HttpReply, chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    const { signal } = this.#left;
    const head = replyHead({ ...reply, headers: { 'x-accel-buffering': 'no', ...reply.headers } });
    let begun = false;
    const [free, pressed] =
      reply.length === undefined ? [PIECE, PIECE_UNDER_PRESSURE] : [PIECE_WITH_LENGTH, PIECE_WITH_LENGTH];
    let piece = free;
    for await (const chunk of chunks) {
      for (let sent = 0; sent < chunk.length && !signal.aborted;) {
        if (!begun) this.#connection.begin(head, reply.length);
        begun = true;
        const flowing = this.#connection.write(chunk.subarray(sent, sent + piece));
        sent += piece;
        piece = flowing ? free : pressed;
        if (!flowing && !signal.aborted) await this.#waitForClient((wake) => (this.#wakeWriter = wake));
      }
      if (signal.aborted) return;
    }
    if (!begun) return this.#sendWhole(reply, '', !this.#bodyEnded);
    if (signal.aborted) return;
    this.#resume();
    this.#replied = true;
    this.#connection.end();
  }
}

/** A body of another length than was announced would put the connection's next reply out of step. */
function ofLength(chunks: AsyncIterable<Uint8Array>, length: number | undefined): AsyncIterable<Uint8Array> {
  async function* counted(left: number): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      left -= chunk.length;
      if (left < 0) break;
      yield chunk;
    }
    if (left !== 0) throw new Error(`a reply did not have the ${length} bytes that it announced`);
  }
  return length === undefined ? chunks : counted(length);
}

/** Headers that a proxy in front of us could read differently (RFC 9112, sections 3.2 and 6.3). */
function framingProblem(headers: Map<string, string>): string | undefined {
  const length = headers.get('content-length');
  const coding = headers.get('transfer-encoding');
  if (length !== undefined && coding !== undefined)
    return 'Content-Length and Transfer-Encoding exclude each other';
  if (length !== undefined && !/^\d{1,15}$/.test(length)) return 'Content-Length must be one number';
  if (coding !== undefined && coding.toLowerCase() !== 'chunked')
    return 'Transfer-Encoding must be "chunked"';
  if (headers.get('host')?.includes(',')) return 'Host must be given once';
  return undefined;
}

const printable = (text: string): string => text.replace(/[^\x20-\x7e]/gu, '?');

function replyHead({ status, reason, headers = {} }: HttpReply): ReplyHead {
  return {
    status,
    reason: printable(reason ?? STATUS_CODES[status] ?? 'Unknown').slice(0, 500),
    headers: Object.entries({ 'x-content-type-options': 'nosniff', ...headers }).map(([name, value]) => [
      name,
      printable(value),
    ]),
  };
}
