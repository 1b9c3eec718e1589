import { AppError } from '../../../../schemas/errors.ts';
import { isCancelled } from '../../../base/background/job.ts';

/** Lets a call wait for the job that it started. */
export class JobWaiters<Result> {
  readonly #waiting = new Map<number, { resolve(result: Result): void; reject(error: unknown): void }>();

  /** Call it in the transaction that stores the job, so that the job cannot end first. */
  expect(jobId: number): Promise<Result> {
    const outcome = new Promise<Result>((resolve, reject) => this.#waiting.set(jobId, { resolve, reject }));
    // A call that does not wait leaves the failure to the job's record.
    outcome.catch(() => {});
    return outcome;
  }

  /** For a job that is given up, and so may never run. */
  reject(jobId: number, reason: unknown): void {
    this.#waiting.get(jobId)?.reject(reason);
    this.#waiting.delete(jobId);
  }

  /** Runs a job's work and tells whoever waits how it ended. */
  async announce(jobId: number, signal: AbortSignal, work: () => Promise<Result>): Promise<void> {
    try {
      const result = await work();
      this.#waiting.get(jobId)?.resolve(result);
      this.#waiting.delete(jobId);
    } catch (error) {
      const stopping = new AppError(
        'unavailable',
        `the server is stopping or changing its leader; job ${jobId} goes on afterwards`,
      );
      // Of a job that is cancelled, the caller hears once it is undone.
      if (!isCancelled(signal)) this.reject(jobId, signal.aborted ? stopping : error);
      throw error;
    }
  }
}
