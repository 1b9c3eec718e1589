// Each decoder yields after a bounded amount of output, so that limits can stop an expansion bomb.
import { pipeline } from 'node:stream';
import { createInflate } from 'node:zlib';
import { Decompress } from 'fzstd';
import bzip2 from 'unbzip2-stream/lib/bzip2.js';
import { AppError } from '../../schemas/errors.ts';
import { formatBytes, KiB, MiB } from '../../schemas/units.ts';
import { corrupt, cutShort } from './parser.ts';
import type { Source } from './source.ts';

const OUTPUT_CHUNK = 256 * KiB;

async function* decodeZlib(source: Source): AsyncGenerator<Buffer> {
  // A failure also destroys the inflater, and so reaches its reader.
  yield* pipeline(source, createInflate({ chunkSize: OUTPUT_CHUNK }), () => {}) as AsyncIterable<Buffer>;
}

/** 900,000 symbols of up to 20 bits, and their tables. */
const LARGEST_BZIP2_BLOCK = 2.25 * MiB;

/** Goes block by block: the package's own stream decodes all the input that it has in one call. */
async function* decodeBzip2(source: Source): AsyncGenerator<Buffer> {
  let input = await source.takeUpTo(2 * LARGEST_BZIP2_BLOCK);
  let position = 0;
  const bits = (count: number | null): number => {
    let value = 0;
    for (const end = position + (count ?? -position & 7); position < end; position++) {
      const byte = input[position >> 3];
      if (byte === undefined) throw cutShort();
      value = (value << 1) | ((byte >> (7 - (position & 7))) & 1);
    }
    return value;
  };

  const work = new Int32Array(100_000 * bzip2.header(bits));
  for (let checksum: number | null = 0; checksum !== null;) {
    if (input.length - (position >> 3) < LARGEST_BZIP2_BLOCK) {
      const more = await source.takeUpTo(LARGEST_BZIP2_BLOCK);
      const rest = input.subarray(position >> 3);
      input = more.length > 0 ? Buffer.concat([rest, more]) : rest;
      position &= 7;
    }
    const full: Buffer[] = [];
    let output = Buffer.allocUnsafe(OUTPUT_CHUNK);
    let used = 0;
    const sink = (byte: number): void => {
      output[used++] = byte;
      if (used < OUTPUT_CHUNK) return;
      full.push(output);
      output = Buffer.allocUnsafe(OUTPUT_CHUNK);
      used = 0;
    };
    checksum = bzip2.decompress(bits, sink, work, work.length, checksum);
    yield* full;
    yield output.subarray(0, used);
  }
}

/** Enough for zstd levels up to 20. A cap is needed, as the decoder allocates any window that a frame asks for. */
const LARGEST_ZSTD_WINDOW = 32 * MiB;

/** Reads the header of a frame; see RFC 8878, section 3.1.1.1. */
async function takeZstdHeader(source: Source): Promise<{ header: Buffer; hasChecksum: boolean }> {
  const start = await source.take(5);
  if (start.readUInt32LE() !== 0xfd2fb528) throw corrupt('it is not in zstd format');
  const flags = start.readUInt8(4);
  const isSingleSegment = (flags & 0x20) !== 0;
  if (flags & 0x03) throw corrupt('it needs a zstd dictionary');
  const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : Number(isSingleSegment);
  const rest = await source.take(sizeBytes + Number(!isSingleSegment));
  const window = isSingleSegment
    ? rest.reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (10 + (rest.readUInt8() >> 3)) * (1 + (rest.readUInt8() & 7) / 8);
  if (window > LARGEST_ZSTD_WINDOW) {
    const most = formatBytes(LARGEST_ZSTD_WINDOW);
    throw new AppError('invalid_input', `the bundle's zstd window is over ${most}; use a lower level`);
  }
  return { header: Buffer.concat([start, rest]), hasChecksum: (flags & 0x04) !== 0 };
}

/** Mercurial writes one frame. A block starts with 3 bytes: 1 bit "last", 2 bits type, 21 bits size. */
async function* decodeZstd(source: Source): AsyncGenerator<Buffer> {
  const REPEATED_BYTE = 1;
  const output: Buffer[] = [];
  const decoder = new Decompress((bytes) => output.push(Buffer.from(bytes)));
  const { header, hasChecksum } = await takeZstdHeader(source);
  decoder.push(header);
  for (let isLast = false; !isLast;) {
    const blockHeader = await source.take(3);
    const fields = blockHeader.readUIntLE(0, 3);
    isLast = (fields & 1) === 1;
    const size = ((fields >> 1) & 3) === REPEATED_BYTE ? 1 : fields >> 3;
    const block = await source.take(size + (isLast && hasChecksum ? 4 : 0));
    decoder.push(Buffer.concat([blockHeader, block]), isLast);
    yield* output.splice(0);
  }
}

const decoders = new Map<string, (source: Source) => AsyncIterable<Buffer>>([
  ['UN', (source) => source],
  ['GZ', decodeZlib],
  ['BZ', decodeBzip2],
  ['ZS', decodeZstd],
]);

/** `compression` is Mercurial's two-letter name. */
export async function* decompress(compression: string, source: Source): AsyncGenerator<Buffer> {
  const decode = decoders.get(compression);
  if (!decode) throw corrupt(`its compression ${JSON.stringify(compression)} is unknown`);
  try {
    yield* decode(source);
  } catch (error) {
    if (error instanceof AppError) throw error;
    const endedEarly = error instanceof Error && 'code' in error && error.code === 'Z_BUF_ERROR';
    throw endedEarly ? cutShort() : corrupt('it does not decompress');
  }
}
