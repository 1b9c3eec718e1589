import { cutShort } from './parser.ts';

/** The upload, for the steps that come before parsing. Leaving a `for await` early does not end it. */
export class Source implements AsyncIterable<Buffer> {
  readonly #chunks: AsyncIterator<Buffer>;
  readonly #returned: Buffer[] = [];

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  async #read(): Promise<Buffer | undefined> {
    const returned = this.#returned.pop();
    if (returned) return returned;
    const next = await this.#chunks.next();
    return next.done ? undefined : next.value;
  }

  unread(bytes: Buffer): void {
    if (bytes.length > 0) this.#returned.push(bytes);
  }

  /** Fewer than `length` bytes only at the end. */
  async takeUpTo(length: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for (let missing = length; missing > 0;) {
      const chunk = await this.#read();
      if (!chunk) break;
      pieces.push(chunk.subarray(0, missing));
      this.unread(chunk.subarray(missing));
      missing -= chunk.length;
    }
    return pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces);
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.takeUpTo(length);
    if (bytes.length < length) throw cutShort();
    return bytes;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk = await this.#read(); chunk; chunk = await this.#read()) yield chunk;
  }
}
