import { pipeline } from 'node:stream/promises';
import { constants, createDeflate } from 'node:zlib';
import { KiB } from '../../../../schemas/units.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import { settlesWithin } from '../../../base/system/settles-within.ts';
import { KEEP_ALIVE_MS } from '../../../vcs/downloads/downloads.ts';
import { abortParts, BUNDLE_END, BUNDLE_START, outputPart } from './reply-bundle.ts';

/** A deflate block that stores nothing (RFC 1951, section 3.2.4). It may follow any sync flush. */
const EMPTY_BLOCK = Buffer.of(0, 0, 0, 0xff, 0xff);
/** hg inflates nothing until it has read 64 KiB. */
const PADDING = Buffer.alloc(EMPTY_BLOCK.length * 14 * KiB, EMPTY_BLOCK);

/**
 * The zlib stream of a format 2 bundle whose making has not begun: it shows `notice`, and keeps the connection alive
 * until `bundle` yields the uncompressed bundle. `explain` words a failure.
 */
export async function* waitingBundle(
  notice: string,
  bundle: AsyncIterable<Buffer>,
  explain: (error: unknown) => string,
): AsyncGenerator<Buffer> {
  const reader = new ByteReader(bundle);
  const start = reader.take(BUNDLE_START.length);
  start.catch(() => {});
  const zlib = createDeflate({ level: constants.Z_BEST_SPEED, chunkSize: 64 * KiB });
  zlib.write(Buffer.concat([BUNDLE_START, outputPart(`${notice}\n`)]));
  await new Promise<void>((resolve) => zlib.flush(constants.Z_SYNC_FLUSH, resolve));

  async function* parts(): AsyncGenerator<Buffer> {
    const refusal = await start.then(
      async (bytes) =>
        bytes.equals(BUNDLE_START) ? undefined : String(bytes) + String(await reader.take(KiB)),
      explain,
    );
    yield* refusal === undefined ? reader : [abortParts(refusal), BUNDLE_END];
  }

  try {
    yield Buffer.concat([zlib.read() as Buffer, PADDING]);
    while (!(await settlesWithin(start, KEEP_ALIVE_MS))) yield EMPTY_BLOCK;
    // A failure destroys the stream, and so reaches its reader.
    pipeline(parts(), zlib).catch(() => {});
    yield* zlib;
  } finally {
    zlib.destroy();
  }
}
