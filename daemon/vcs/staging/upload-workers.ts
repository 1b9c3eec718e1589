import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { AppError } from '../../../schemas/errors.ts';
import { MiB } from '../../../schemas/units.ts';
import type { ChunkAck, UploadMessage, UploadResult, UploadTask } from '../../../workers/upload/tasks.ts';
import type { ByteReader } from '../../base/system/byte-reader.ts';
import type { Log } from '../../base/system/log.ts';
import { type PoolOptions, ThreadPool } from '../../base/system/thread-pool.ts';
import type { Push } from '../contract/push.ts';

/** Bytes of one push that may wait for its worker. */
const WINDOW = 2 * MiB;

/** Sends the upload under back-pressure, until it ends or the worker closes the port. */
async function feed(
  push: Push,
  body: ByteReader,
  port: MessagePort,
  finished: Promise<unknown>,
): Promise<void> {
  let waiting = 0;
  let isFinished = false;
  let wake = (): void => {};
  port.on('message', ({ bytes, done }: ChunkAck) => {
    waiting -= bytes;
    push.report('receiving', done);
    wake();
  });
  const finish = (): void => {
    isFinished = true;
    wake();
  };
  finished.then(finish, finish);

  for await (const chunk of body) {
    while (waiting >= WINDOW && !isFinished) await new Promise<void>((resolve) => (wake = resolve));
    if (isFinished) return;
    waiting += chunk.length;
    const copy = new Uint8Array(chunk);
    port.postMessage(copy satisfies UploadMessage, [copy.buffer]);
  }
  port.postMessage(null satisfies UploadMessage);
}

/** Workers that each take one upload as it arrives. They start with the first. */
export class UploadWorkers<Options, Summary> {
  readonly #pool: ThreadPool;

  constructor(subject: string, log: Log) {
    const options: PoolOptions = {
      minThreads: 1,
      maxThreads: availableParallelism(),
      idleTimeout: 30_000,
      // A task mostly waits for its client, and must not keep a thread to itself.
      concurrentTasksPerWorker: 1024,
      atomics: 'disabled',
    };
    this.#pool = new ThreadPool(subject, options, log);
  }

  /** Settles only when the worker is done with its files. */
  async run(push: Push, options: Options, body = push.body): Promise<Summary> {
    push.signal.throwIfAborted();
    const { port1: ours, port2: port } = new MessageChannel();
    const cancel = (): void => ours.close();
    push.signal.addEventListener('abort', cancel);
    const task: UploadTask<Options> = { ...options, port };
    const finished = this.#pool.run<UploadResult<Summary>>(task, { transferList: [port] });
    try {
      await feed(push, body, ours, finished);
      const result = await finished;
      push.signal.throwIfAborted();
      if ('error' in result) throw AppError.fromData(result.error);
      return result.summary;
    } finally {
      push.signal.removeEventListener('abort', cancel);
      cancel();
      await Promise.allSettled([finished]);
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
