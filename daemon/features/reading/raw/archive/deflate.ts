// Deflates blocks side by side in libuv's threads. Each ends on a byte boundary, so together they are one stream.
import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';
import { KiB } from '../../../../../schemas/units.ts';
import { ByteReader } from '../../../../base/system/byte-reader.ts';
import { Limiter } from '../../../../base/system/limiter.ts';

type Chunks = AsyncIterable<Buffer>;

const BLOCK_BYTES = 256 * KiB;
/** How far back a match may lie (RFC 1951). */
const WINDOW_BYTES = 32 * KiB;
const LAST_BLOCK = Buffer.of(0x03, 0x00);
/** Deflate, no name or time, made on Unix (RFC 1952). */
const GZIP_HEADER = Buffer.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);
const SAMPLES = { count: 8, bytes: KiB };

/** Of the four threads that all of this process shares, one is left for files. */
const WIDTH = Math.min(availableParallelism(), 3);
const threads = new Limiter(WIDTH);

const deflateWhole = promisify(deflateRaw);

/** zlib is slowest on what is compressed already, and gains nothing there. */
async function isWorthDeflating(block: Buffer): Promise<boolean> {
  if (block.length < BLOCK_BYTES) return true;
  const starts = Array.from({ length: SAMPLES.count }, (_, at) => (at * BLOCK_BYTES) / SAMPLES.count);
  const sample = Buffer.concat(starts.map((start) => block.subarray(start, start + SAMPLES.bytes)));
  return (await deflateWhole(sample, { level: constants.Z_BEST_SPEED })).length < 0.99 * sample.length;
}

const deflateBlock = (block: Buffer, previous: Buffer | undefined): Promise<Buffer> =>
  threads.run(async () =>
    deflateWhole(block, {
      ...((await isWorthDeflating(block))
        ? { dictionary: previous?.subarray(-WINDOW_BYTES) }
        : { level: constants.Z_NO_COMPRESSION }),
      finishFlush: constants.Z_SYNC_FLUSH,
      chunkSize: block.length + KiB,
    }),
  );

/** The same input gives the same bytes, however it is cut into chunks. */
export async function* deflate(chunks: Chunks): AsyncGenerator<Buffer> {
  const source = chunks[Symbol.asyncIterator]();
  const input = new ByteReader({ [Symbol.asyncIterator]: () => source });
  const running: Promise<Buffer>[] = [];
  try {
    for (let previous, block; (block = await input.take(BLOCK_BYTES)).length > 0; previous = block) {
      const deflating = deflateBlock(block, previous);
      // It is awaited in its turn, unless the reader leaves first.
      deflating.catch(() => {});
      if (running.push(deflating) > WIDTH) yield await running.shift()!;
    }
    for (const deflating of running) yield await deflating;
    yield LAST_BLOCK;
  } finally {
    await source.return?.();
  }
}

export async function* gzip(chunks: Chunks): AsyncGenerator<Buffer> {
  let [crc, size] = [0, 0];
  async function* summed(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      // For an empty buffer, zlib starts the sum anew.
      if (chunk.length > 0) [crc, size] = [crc32(chunk, crc), size + chunk.length];
      yield chunk;
    }
  }
  // Not ahead of the first block, so that an early failure still gets an error status.
  let header: Buffer | undefined = GZIP_HEADER;
  for await (const block of deflate(summed())) {
    yield header ? Buffer.concat([header, block]) : block;
    header = undefined;
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(size % 2 ** 32, trailer.writeUInt32LE(crc));
  yield trailer;
}
