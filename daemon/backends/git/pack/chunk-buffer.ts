import { MiB } from '../../../../schemas/units.ts';
import type { Chunk } from '../../../../workers/pack/tasks.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';

const CHUNK_BYTES = MiB;
/** A message to a worker costs as much as scanning many kilobytes, so after the first chunk's worth we wait for more. */
const LINGER_MS = 20;

/** Double buffering: the upload fills one buffer while a worker has the other. Reading pauses while it is full. */
export class ChunkBuffer {
  readonly #source: ByteReader;
  #filling = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  #length = 0;
  #spare: ArrayBuffer | undefined = Buffer.allocUnsafeSlow(CHUNK_BYTES).buffer;
  #taken = 0;
  /** Delays a part-filled chunk, so that a slow upload does not send the worker tiny messages. */
  #lingering: NodeJS.Timeout | undefined;
  #sourceEnded = false;
  #stopped = false;
  #onRoom: (() => void) | undefined;

  constructor(source: ByteReader) {
    this.#source = source;
  }

  /** Everything has been taken. */
  get ended(): boolean {
    return this.#sourceEnded && this.#length === 0;
  }

  /** Reads until the source ends or `stop` is called. */
  async fill(onChange: () => void): Promise<void> {
    const offer = () => {
      this.#stopLingering();
      onChange();
    };
    for (let bytes = await this.#source.read(); bytes; bytes = await this.#source.read()) {
      for (let at = 0; at < bytes.length && !this.#stopped;) {
        if (this.#length === 0 && this.#taken >= CHUNK_BYTES) this.#lingering = setTimeout(offer, LINGER_MS);
        const copied = bytes.copy(this.#filling, this.#length, at);
        at += copied;
        this.#length += copied;
        const isFull = this.#length === CHUNK_BYTES;
        if (isFull || !this.#lingering) offer();
        if (isFull) await new Promise<void>((resolve) => (this.#onRoom = resolve));
      }
      if (this.#stopped) return;
    }
    this.#sourceEnded = true;
    offer();
  }

  /**
   * The bytes received so far. Undefined if there are none, they are being delayed, or the worker has the
   * other buffer.
   */
  take(): Chunk | undefined {
    if (this.#length === 0 || this.#lingering || !this.#spare) return undefined;
    const chunk = { buffer: this.#filling.buffer, length: this.#length };
    this.#filling = Buffer.from(this.#spare);
    this.#spare = undefined;
    this.#taken += this.#length;
    this.#length = 0;
    this.#onRoom?.();
    return chunk;
  }

  giveBack(buffer: ArrayBuffer): void {
    this.#spare = buffer;
  }

  /** A read that is under way cannot be taken back; its bytes are dropped. */
  stop(): void {
    this.#stopped = true;
    this.#stopLingering();
    this.#onRoom?.();
  }

  #stopLingering(): void {
    clearTimeout(this.#lingering);
    this.#lingering = undefined;
  }
}
