import { AppError } from '../../../schemas/errors.ts';
import type { Subject } from '../../../schemas/events/index.ts';
import type { Origin, Transaction } from '../store/store.ts';

export interface JobRun {
  id: number;
  /** Aborts at shutdown, after which the job runs again at the next start, and when it is cancelled. */
  signal: AbortSignal;
  /** Counts from 1. */
  attempt: number;
  /** Kept only in memory, so it may be called often. The job's starter reads it: no secrets. */
  report: (progress: string, done?: number, total?: number) => void;
  /** For what its starter should know though the job succeeds. Stored when it ends. */
  warn(message: string): void;
}

export const isCancelled = ({ reason }: AbortSignal): boolean =>
  reason instanceof AppError && reason.code === 'cancelled';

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
  /** Users may cancel it. Only for `normal` jobs. */
  isCancellable?: true;
  /** Ends a job that is cancelled, or during which the server has died too often. It undoes what `run` would have. */
  abandon?(input: Input, reason: AppError, jobId: number): Promise<void>;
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
