import { readSync } from 'node:fs';
import { KiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { ZlibStream } from './zlib-stream.ts';

const INPUT_BYTES = 128 * KiB;

/** Inflates a stream that is on disk and known to be whole, one stream at a time. */
export class FileInflater {
  readonly #zlib = new ZlibStream('inflate');
  readonly #input = Buffer.allocUnsafeSlow(INPUT_BYTES);
  #at = 0;
  #end = 0;
  #fd = -1;
  #position = 0;

  start(fd: number, position: number): void {
    this.#zlib.reset();
    this.#fd = fd;
    this.#position = position;
    this.#at = this.#end = 0;
  }

  /** Fills `target` from `start` to `end` with the next bytes. */
  read(target: Uint8Array, start: number, end: number): void {
    const zlib = this.#zlib;
    for (let at = start; at < end; at += zlib.produced) {
      if (this.#at === this.#end) {
        // Compressed data is rarely much longer than what it holds.
        const wanted = Math.min(INPUT_BYTES, end - at + 256);
        this.#at = 0;
        this.#end = readSync(this.#fd, this.#input, 0, wanted, this.#position);
        this.#position += this.#end;
      }
      const failure = zlib.run(this.#input, this.#at, this.#end, target, at, end);
      if (failure || zlib.consumed + zlib.produced === 0) {
        throw new Error(
          `a stored object is damaged before offset ${this.#position}: ${failure ?? 'cut short'}`,
        );
      }
      this.#at += zlib.consumed;
    }
  }

  close(): void {
    this.#zlib.close();
    free(this.#input.buffer);
  }
}
