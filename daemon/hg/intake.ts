import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { AppError } from '../../schemas/errors.ts';
import { MiB } from '../../schemas/units.ts';
import type {
  BundleSummary,
  Receipt,
  SpoolResult,
  SpoolTask,
  UploadMessage,
} from '../../workers/bundle/tasks.ts';
import type { Push } from '../push/push.ts';
import { workerFile } from '../system/worker-file.ts';

/** Bytes of one push that may wait for its worker. */
const WINDOW = 2 * MiB;

/** Sends the upload under back-pressure, until it ends or the worker closes the port. */
async function feed(push: Push, port: MessagePort, finished: Promise<unknown>): Promise<void> {
  let waiting = 0;
  let isFinished = false;
  let wake = (): void => {};
  port.on('message', ({ bytes, revisions }: Receipt) => {
    waiting -= bytes;
    push.report('receiving', revisions);
    wake();
  });
  const finish = (): void => {
    isFinished = true;
    wake();
  };
  finished.then(finish, finish);

  for await (const chunk of push.body) {
    while (waiting >= WINDOW && !isFinished) await new Promise<void>((resolve) => (wake = resolve));
    if (isFinished) return;
    waiting += chunk.length;
    const copy = new Uint8Array(chunk);
    port.postMessage(copy satisfies UploadMessage, [copy.buffer]);
  }
  port.postMessage(null satisfies UploadMessage);
}

const startWorkers = (): Piscina<SpoolTask, SpoolResult> =>
  new Piscina({
    filename: workerFile('bundle'),
    minThreads: 1,
    maxThreads: availableParallelism(),
    idleTimeout: 30_000,
    // A task mostly waits for its client, and must not keep a thread to itself.
    concurrentTasksPerWorker: 1024,
    atomics: 'disabled',
  });

/** The workers that check pushed bundles and write them to disk. */
export class BundleIntake {
  readonly #minFreeDisk: number;
  #workers: Piscina<SpoolTask, SpoolResult> | undefined;

  constructor(minFreeDisk: number) {
    this.#minFreeDisk = minFreeDisk;
  }

  /** Settles only when the worker is done with the file. */
  async spool(push: Push, spoolPath: string): Promise<BundleSummary> {
    push.signal.throwIfAborted();
    const { port1: ours, port2: port } = new MessageChannel();
    const cancel = (): void => ours.close();
    push.signal.addEventListener('abort', cancel);
    const task = { port, spoolPath, limits: push.limits, minFreeDisk: this.#minFreeDisk };
    const finished = (this.#workers ??= startWorkers()).run(task, { transferList: [port] });
    try {
      await feed(push, ours, finished);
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

  async close(): Promise<void> {
    await this.#workers?.destroy();
  }
}
