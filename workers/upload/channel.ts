import { on } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { AppError, expectedError } from '../../schemas/errors.ts';
import type { ChunkAck, UploadMessage, UploadResult } from './tasks.ts';

/** Gives `use` the chunks that arrive on `port`. Many run at once on a thread, so a slow client ties up only memory. */
export async function receiveUpload<Summary>(
  port: MessagePort,
  use: (upload: AsyncIterable<Buffer>, signal: AbortSignal) => Promise<Summary>,
  itemsRead?: () => number,
): Promise<UploadResult<Summary>> {
  const cancellation = new AbortController();
  const { signal } = cancellation;
  port.once('close', () => cancellation.abort(new AppError('cancelled', 'the upload broke off')));
  const messages = on(port, 'message', { signal }) as AsyncIterable<[UploadMessage]>;

  async function* upload(): AsyncGenerator<Buffer> {
    for await (const [bytes] of messages) {
      if (!bytes) return;
      port.postMessage({ bytes: bytes.length, done: itemsRead?.() } satisfies ChunkAck);
      yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    }
  }

  try {
    return { summary: await use(upload(), signal) };
  } catch (error) {
    const expected = expectedError(signal.aborted ? signal.reason : error);
    if (!expected) throw error;
    return { error: expected.toData() };
  } finally {
    port.close();
  }
}
