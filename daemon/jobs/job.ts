export interface JobRun {
  /** Aborts at shutdown; the job then runs again at the next start. */
  signal: AbortSignal;
  /** Counts from 1. */
  attempt: number;
  report(progress: string): void;
}

/** A job runs at least once, so `run` must be safe to repeat. Its input is plain data. */
export interface JobKind<Input> {
  name: string;
  /** `idle` jobs run one at a time, and wait for a pause in pushes. */
  priority: 'normal' | 'idle';
  /** A job that throws is tried again, after a growing delay, this many times in all. */
  attempts: number;
  run(input: Input, run: JobRun): Promise<void>;
}

/** Resolves with the job's id once the job is on disk. */
export type Enqueue<Input> = (input: Input) => Promise<number>;

export interface JobRegistry {
  define<Input>(kind: JobKind<Input>): Enqueue<Input>;
}
