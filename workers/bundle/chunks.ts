import { constants } from 'node:zlib';
import { KiB } from '../../schemas/units.ts';
import { ZlibStream } from '../pack/zlib-stream.ts';

/** Larger data is left for Mercurial to compress: its zstd is several times as fast as our zlib. */
export const LARGEST_CHUNK = 256 * KiB;
/** Marks a chunk as stored plainly. A zlib stream, and data that starts with a zero byte, need no mark. */
export const PLAIN_MARK = Buffer.from('u');
/** Setting up a stream costs as much as deflating a kilobyte, and shorter data hardly shrinks. */
const SHORTEST_WORTH_TRYING = 256;
const SAMPLE_BYTES = 4 * KiB;
const SAMPLES = 3;

/** Encodes the chunks of revlogs. Every revlog may hold zlib streams, whichever compression it prefers. */
export class ChunkEncoder {
  readonly #zlib = new ZlibStream('deflate');
  readonly #output = Buffer.allocUnsafe(LARGEST_CHUNK);

  /** `data` is no longer than LARGEST_CHUNK. */
  encode(data: Buffer): Buffer {
    const isHopeless = data.length < SHORTEST_WORTH_TRYING || this.isIncompressible(data);
    const length = isHopeless ? data.length : this.#deflate(data);
    if (length < data.length) return Buffer.from(this.#output.subarray(0, length));
    return Buffer.concat(data.length === 0 || data[0] === 0 ? [data] : [PLAIN_MARK, data]);
  }

  /** A guess from samples, for data that is long enough. */
  isIncompressible(data: Buffer): boolean {
    if (data.length < 2 * SAMPLES * SAMPLE_BYTES) return false;
    for (let sample = 1; sample <= SAMPLES; sample++) {
      const end = Math.floor((data.length * sample) / SAMPLES);
      if (this.#deflate(data.subarray(end - SAMPLE_BYTES, end)) < 0.95 * SAMPLE_BYTES) return false;
    }
    return true;
  }

  close(): void {
    this.#zlib.close();
  }

  /** Returns the length of the stream, or that of the data if the stream is not shorter. */
  #deflate(data: Buffer): number {
    this.#zlib.reset();
    const failure = this.#zlib.run(data, 0, data.length, this.#output, 0, data.length, constants.Z_FINISH);
    return failure ? data.length : this.#zlib.produced;
  }
}
