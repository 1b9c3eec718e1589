import { on } from 'node:events';
import { AppError, expectedError } from '../../schemas/errors.ts';
import { MiB } from '../../schemas/units.ts';
import { spoolBundle } from './spool.ts';
import { Tally } from './tally.ts';
import type { Receipt, SpoolResult, SpoolTask, UploadMessage } from './tasks.ts';
import { TextCache } from './text-cache.ts';

const textBudget = { free: 48 * MiB };

/** Many of these run at once on a thread, so a slow client costs only its place in memory. */
export default async function runSpoolTask({ port, ...options }: SpoolTask): Promise<SpoolResult> {
  const tally = new Tally(options.limits, new TextCache(textBudget));
  const cancellation = new AbortController();
  const { signal } = cancellation;
  port.once('close', () => cancellation.abort(new AppError('cancelled', 'the upload broke off')));
  const messages = on(port, 'message', { signal }) as AsyncIterable<[UploadMessage]>;

  async function* upload(): AsyncGenerator<Buffer> {
    for await (const [bytes] of messages) {
      if (!bytes) return;
      port.postMessage({ bytes: bytes.length, revisions: tally.revisions } satisfies Receipt);
      yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    }
  }

  try {
    return { summary: await spoolBundle(upload(), options, tally, signal) };
  } catch (error) {
    const expected = expectedError(signal.aborted ? signal.reason : error);
    if (!expected) throw error;
    return { error: expected.toData() };
  } finally {
    port.close();
  }
}
