import type { AppError } from '../../../schemas/errors.ts';
import type { Subject } from '../../../schemas/events/index.ts';
import type { Origin, Transaction } from '../store/store.ts';

export interface JobRun {
  id: number;
  /** Aborts at shutdown; the job then runs again at the next start. */
  signal: AbortSignal;
  /** Counts from 1. */
  attempt: number;
  /** Kept only in memory, so it may be called often. The job's starter reads it: no secrets. */
  report(progress: string, done?: number, total?: number): void;
}

/** A job runs at least once, so `run` must be safe to repeat. Its input is plain data. */
export interface JobKind<Input> {
  name: string;
  /** `idle` jobs run one at a time, and wait for a pause in pushes. */
  priority: 'normal' | 'idle';
  /** A job that throws is tried again, after a growing delay, this many times in all. */
  attempts: number;
  run(input: Input, run: JobRun): Promise<void>;
  /** Runs in place of `run` if the server has died too often during the job. It undoes what `run` would have. */
  abandon?(input: Input, reason: AppError): Promise<void>;
}

export interface JobOptions {
  /** This user may follow the job, as administrators may. */
  startedBy?: Origin;
  subject?: Subject;
}

export interface Enqueue<Input> {
  /** Resolves with the job's id once the job is on disk. */
  (input: Input, options?: JobOptions): Promise<number>;
  /** Stores the job together with another change, so that a crash cannot part them. */
  within(transaction: Transaction, input: Input, options?: JobOptions): number;
}

export interface JobRegistry {
  define<Input>(kind: JobKind<Input>): Enqueue<Input>;
}
