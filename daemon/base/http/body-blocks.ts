import { MiB } from '../../../schemas/units.ts';
import { markUnshared } from '../system/byte-reader.ts';

const LARGEST_BLOCK = MiB;
/** No byte waits longer for its block to fill. */
const FILL_MS = 20;

/**
 * Gathers a request's body into blocks that grow with the sender's speed. Each piece costs every reader on its way
 * the same, whatever its size, and a socket gives at most 64 KiB at a time.
 */
export class BodyBlocks {
  readonly #onBlock: (block: Buffer) => void;
  #block: Buffer | undefined;
  #filled = 0;
  #nextSize = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(onBlock: (block: Buffer) => void) {
    this.#onBlock = onBlock;
  }

  /** Copies the bytes. */
  add(bytes: Uint8Array): void {
    if (this.#block && this.#filled + bytes.length > this.#block.length) this.flush();
    const block = (this.#block ??= Buffer.allocUnsafeSlow(Math.max(this.#nextSize, bytes.length)));
    block.set(bytes, this.#filled);
    this.#filled += bytes.length;
    if (this.#filled === block.length) this.flush();
    else this.#timer ??= setTimeout(() => this.flush(), FILL_MS);
  }

  flush(): void {
    const [block, length] = [this.#block, this.#filled];
    if (!block) return;
    clearTimeout(this.#timer);
    [this.#block, this.#filled, this.#timer] = [undefined, 0, undefined];
    this.#nextSize = Math.min(LARGEST_BLOCK, 2 * length);
    // A block that is mostly empty would hold more memory than its reader is charged for.
    const chunk =
      2 * length >= block.length ? block.subarray(0, length) : Buffer.from(block.buffer.slice(0, length));
    markUnshared(chunk);
    this.#onBlock(chunk);
  }
}
