import { statfs } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkFreeBytes, watchDisk } from '../../schemas/settings/free-disk.ts';
import { checkPushLimit } from '../../schemas/settings/push-limits.ts';

import { MiB } from '../../schemas/units.ts';
import { parseChangegroup } from './changegroup.ts';
import { openEnvelope } from './envelope.ts';
import { OutputFile } from './output-file.ts';
import { Parser } from './parser.ts';
import { parseParts } from './parts.ts';
import { Source } from './source.ts';
import { Stage } from './stage.ts';
import type { BundleCounter } from './counter.ts';
import type { BundleSummary, SpoolOptions } from './tasks.ts';

/** Of the bundle without its compression. */
const SLOW_BYTES_A_SECOND = MiB / 2;

async function checkFreeDisk({ spoolPath, minFreeDisk }: SpoolOptions): Promise<void> {
  const { bavail, bsize } = await statfs(spoolPath);
  checkFreeBytes(bavail * bsize, 0, minFreeDisk);
}

/** Checks a bundle and writes it to the spool and the stage, in one pass. The caller removes both. */
export async function spoolBundle(
  upload: AsyncIterable<Buffer>,
  options: SpoolOptions,
  counter: BundleCounter,
  signal: AbortSignal,
): Promise<BundleSummary> {
  const { format, plainHeader, content } = await openEnvelope(new Source(upload));
  const spool = new OutputFile(options.spoolPath);
  const stage = options.stagePath === undefined ? undefined : new Stage(options.stagePath);
  const context = { counter, spool: spool.write };
  const parser = new Parser((input) =>
    format === 2
      ? parseParts(input, { ...context, stage })
      : parseChangegroup(input, { ...context, version: '01' }),
  );
  let [size, sizeBefore] = [0, 0];
  const shrinkTimer = setInterval(() => {
    if (size - sizeBefore < SLOW_BYTES_A_SECOND) counter.texts.shrink();
    sizeBefore = size;
  }, 1000);
  try {
    spool.write(plainHeader);
    await checkFreeDisk(options);
    const noteWritten = watchDisk(() => checkFreeDisk(options));
    for await (const chunk of content) {
      checkPushLimit(options.limits, 'max_push_expanded_size', (size += chunk.length));
      await noteWritten(chunk.length);
      parser.write(chunk);
      // Other pushes share this thread, and a little input may expand for a long time.
      await nextTurn();
      signal.throwIfAborted();
    }
    parser.end();
    spool.flush();
    await stage?.finish();
    return { ...counter.summarise(format), hasStage: Boolean(stage?.revlogs) };
  } finally {
    clearInterval(shrinkTimer);
    spool.close();
    stage?.close();
    counter.texts.release();
  }
}
