import type { ResolvedBatch } from '../../../../workers/pack/tasks.ts';
import { ChunkBuffer } from './chunk-buffer.ts';
import type { PackFiles } from './pack-files.ts';
import type { PackRequest } from './request.ts';
import type { PackThreads } from './threads.ts';

/**
 * Carries chunks to the intake, its batches to the resolvers and their results back, until every object
 * has its id. Buffers are moved, not copied, so the daemon's thread does almost nothing.
 */
export async function pumpPack(request: PackRequest, threads: PackThreads, files: PackFiles): Promise<void> {
  const { signal } = request;
  const chunkBuffer = new ChunkBuffer(request.source);
  let results: ResolvedBatch[] = [];
  let failure: { error: unknown } | undefined;
  let toldEnded = false;
  let wake = () => {};
  const fail = (error: unknown) => {
    failure ??= { error };
    threads.cancel();
    wake();
  };
  const onAbort = () => fail(signal.reason);
  const onResolved = (result: ResolvedBatch) => {
    results.push(result);
    wake();
  };

  signal.throwIfAborted();
  signal.addEventListener('abort', onAbort);
  chunkBuffer.fill(() => wake()).catch(fail);
  try {
    while (!failure) {
      const chunk = chunkBuffer.take();
      const { ended } = chunkBuffer;
      if (!chunk && results.length === 0 && ended === toldEnded) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      const resolved = results;
      results = [];
      toldEnded = ended;
      const moved = resolved
        .flatMap(({ buffer, links }) => [buffer, links.buffer])
        .concat(chunk?.buffer ?? []);
      const output = await threads.onIntake('step', { chunk, ended, resolved }, moved);
      if (chunk) files.noteWritten(chunk.length);
      if (output.spent) chunkBuffer.giveBack(output.spent);
      for (const batch of output.batches) threads.resolve(batch).then(onResolved, fail);

      const { total, scanned } = output;
      if (scanned < total || !ended) request.onProgress('receiving', scanned, total);
      else request.onProgress('resolving', output.resolved, total);
      if (output.complete) return;
    }
  } catch (error) {
    fail(error);
  } finally {
    signal.removeEventListener('abort', onAbort);
    chunkBuffer.stop();
  }
  throw failure?.error;
}
