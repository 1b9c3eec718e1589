import { AppError } from '../../../schemas/errors.ts';

const unshared = new WeakSet<Buffer>();

/** For a chunk that is alone in its ArrayBuffer, and that its source does not keep. */
export const markUnshared = (chunk: Buffer): void => void unshared.add(chunk);

/** Bytes that may be transferred to a worker: a copy, unless no parser has seen this chunk and nobody else holds it. */
export const transferable = (chunk: Buffer): Uint8Array<ArrayBuffer> =>
  unshared.delete(chunk) ? (chunk as Buffer<ArrayBuffer>) : new Uint8Array(chunk);

/**
 * A stream of bytes that parsers can take from in turn. Leaving a `for await` early does not end it.
 * Chunks never change, but may share their ArrayBuffer: see `transferable`.
 */
export class ByteReader implements AsyncIterable<Buffer> {
  readonly #source: AsyncIterator<Buffer> | Iterator<Buffer>;
  readonly #returned: Buffer[] = [];

  constructor(source: AsyncIterable<Buffer> | Iterable<Buffer>) {
    this.#source =
      Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  }

  /** The next chunk, never empty, or `undefined` at the end. */
  async read(): Promise<Buffer | undefined> {
    const returned = this.#returned.pop();
    if (returned) return returned;
    for (;;) {
      const next = await this.#source.next();
      if (next.done) return undefined;
      if (next.value.length > 0) return next.value;
    }
  }

  /** Puts bytes back, to be read first. */
  unread(chunk: Buffer): void {
    unshared.delete(chunk);
    if (chunk.length > 0) this.#returned.push(chunk);
  }

  /** Takes the bytes that were put back. */
  takeUnread(): Buffer[] {
    return this.#returned.splice(0).reverse();
  }

  /** The next `length` bytes; fewer only at the end. */
  async take(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0;) {
      const chunk = await this.read();
      if (!chunk) break;
      this.unread(chunk.subarray(missing));
      parts.push(chunk.subarray(0, missing));
      missing -= chunk.length;
    }
    return parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
  }

  async peek(length: number): Promise<Buffer> {
    const bytes = await this.take(length);
    this.unread(bytes);
    return bytes;
  }

  /**
   * Reads and drops the rest, or about `limit` bytes of it. git and hg print a refusal only once
   * their upload is through. Never throws: a client that left needs no message.
   */
  async discard(limit: number): Promise<void> {
    try {
      let dropped = 0;
      for await (const chunk of this) {
        dropped += chunk.length;
        if (dropped > limit) return;
      }
    } catch {
      // The reply that follows goes nowhere, which is harmless.
    }
  }

  /** All the rest. */
  async collect(limit: number, setting: string): Promise<Buffer> {
    const bytes = await this.take(limit + 1);
    if (bytes.length <= limit) return bytes;
    throw new AppError('limit_exceeded', `the request is over ${limit} bytes (server setting ${setting})`, {
      setting,
    });
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk = await this.read(); chunk; chunk = await this.read()) yield chunk;
  }
}
