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
  /** `low` jobs share a few places, by their size, and large ones give way to a busy server for a while. */
  priority: 'normal' | 'low';
  /** A job that throws is tried again, after a growing delay, this many times in all. */
  attempts: number;
  /** How long a new job waits, so that more can be merged into it. */
  delayMs?: number;
  /** What it works on. `low` jobs with one key run one at a time and in order, whatever their kinds. */
  keyOf?(input: Input): number;
  /** About how much a `low` job has to read. */
  bytesOf?(input: Input): number;
  /** One input that stands for both, if there is one. A job then joins the last of its key, unless that has begun. */
  merge?(waiting: Input, added: Input): Input | undefined;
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
