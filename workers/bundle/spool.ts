import { statfsSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { AppError } from '../../schemas/errors.ts';
import { checkPushLimit } from '../../schemas/settings/push-limits.ts';
import { MiB } from '../../schemas/units.ts';
import { parseChangegroup } from './changegroup.ts';
import { openEnvelope } from './envelope.ts';
import { OutputFile } from './output-file.ts';
import { Parser } from './parser.ts';
import { parseParts } from './parts.ts';
import { Source } from './source.ts';
import { Stage } from './stage.ts';
import type { Tally } from './tally.ts';
import type { BundleSummary, SpoolOptions } from './tasks.ts';

const DISK_CHECK_INTERVAL = 32 * MiB;

function checkFreeDisk({ spoolPath, minFreeDisk }: SpoolOptions): void {
  const { bavail, bsize } = statfsSync(spoolPath);
  if (bavail * bsize >= minFreeDisk) return;
  throw new AppError('disk_full', 'disk full on the server (server setting min_free_disk)', {
    setting: 'min_free_disk',
  });
}

/** Checks a bundle and writes it to the spool and the stage, in one pass. The caller removes both. */
export async function spoolBundle(
  upload: AsyncIterable<Buffer>,
  options: SpoolOptions,
  tally: Tally,
  signal: AbortSignal,
): Promise<BundleSummary> {
  const { format, plainHeader, content } = await openEnvelope(new Source(upload));
  const spool = new OutputFile(options.spoolPath);
  const stage = options.stagePath === undefined ? undefined : new Stage(options.stagePath);
  const passage = { tally, spool: spool.write };
  const parser = new Parser((input) =>
    format === 2
      ? parseParts(input, { ...passage, stage })
      : parseChangegroup(input, { ...passage, version: '01' }),
  );
  try {
    spool.write(plainHeader);
    let size = 0;
    let nextDiskCheck = 0;
    for await (const chunk of content) {
      checkPushLimit(options.limits, 'max_push_expanded_size', (size += chunk.length));
      if (size >= nextDiskCheck) {
        checkFreeDisk(options);
        nextDiskCheck = size + DISK_CHECK_INTERVAL;
      }
      parser.write(chunk);
      // Other pushes share this thread, and a little input may expand for a long time.
      await nextTurn();
      signal.throwIfAborted();
    }
    parser.end();
    spool.flush();
    await stage?.finish();
    return { ...tally.summarise(format), hasStage: Boolean(stage?.revlogs) };
  } finally {
    spool.close();
    stage?.close();
    tally.texts.release();
  }
}
