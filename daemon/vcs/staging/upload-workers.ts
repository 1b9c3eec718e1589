import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { AppError } from '../../../schemas/errors.ts';
import { MiB } from '../../../schemas/units.ts';
import type { ChunkAck, UploadMessage, UploadResult, UploadTask } from '../../../workers/upload/tasks.ts';
import { type ByteReader, transferable } from '../../base/system/byte-reader.ts';
import type { Log } from '../../base/system/log.ts';
import { IDLE_MS, type PoolOptions, ThreadPool } from '../../base/system/thread-pool.ts';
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
    const bytes = transferable(chunk);
    port.postMessage(bytes satisfies UploadMessage, [bytes.buffer]);
  }
  port.postMessage(null satisfies UploadMessage);
}

/** Workers that each take one upload as it arrives. They start with the first. */
export class UploadWorkers<Options, Summary> {
  /** A pool for each thread: piscina would give a burst of uploads to the one that is ready first. */
  readonly #threads: { pool: ThreadPool; uploads: number }[];

  constructor(subject: string, log: Log, { keepsOneWarm = false } = {}) {
    const options: PoolOptions = {
      maxThreads: 1,
      idleTimeout: IDLE_MS,
      // A task mostly waits for its client, and must not keep a thread to itself.
      concurrentTasksPerWorker: 2 ** 20,
      atomics: 'disabled',
    };
    this.#threads = Array.from({ length: availableParallelism() }, (_, at) => ({
      pool: new ThreadPool(subject, { ...options, minThreads: at === 0 && keepsOneWarm ? 1 : 0 }, log),
      uploads: 0,
    }));
  }

  /** Settles only when the worker is done with its files. */
  async run(push: Push, options: Options, body = push.body): Promise<Summary> {
    push.signal.throwIfAborted();
    const { port1: ours, port2: port } = new MessageChannel();
    const cancel = (): void => ours.close();
    push.signal.addEventListener('abort', cancel);
    const task: UploadTask<Options> = { ...options, port };
    const thread = this.#threads.reduce((idlest, other) => (other.uploads < idlest.uploads ? other : idlest));
    thread.uploads++;
    const finished = thread.pool.run<UploadResult<Summary>>(task, { transferList: [port] });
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
      thread.uploads--;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map(({ pool }) => pool.close()));
  }
}
