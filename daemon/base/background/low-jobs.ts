import { SMALL_WORK_BYTES } from '../system/low-priority.ts';

/**
 * One job of each size runs at a time, so none waits for a place behind one that is much larger. On a busy server
 * a job is put off for about as long as it takes, which spares most pushes and still leaves it a share.
 */
const SIZES = [
  { below: SMALL_WORK_BYTES, patienceMs: 0 },
  { below: SMALL_WORK_BYTES * 16, patienceMs: 3000 },
  { below: SMALL_WORK_BYTES * 256, patienceMs: 30_000 },
  { below: Infinity, patienceMs: 120_000 },
];
const QUIET_POLL_MS = 500;

export interface LowJob {
  id: number;
  key: number | undefined;
  bytes: number;
  dueAt: number;
  hasFailed: boolean;
}

const sizeOf = ({ bytes }: LowJob): (typeof SIZES)[number] => SIZES.find(({ below }) => bytes < below)!;

/** The unfinished jobs of low priority, and which of them runs next. */
export class LowJobs {
  readonly width = SIZES.length;
  readonly #jobs = new Map<number, LowJob>();

  set(job: LowJob): void {
    this.#jobs.set(job.id, job);
  }

  delete(id: number): void {
    this.#jobs.delete(id);
  }

  clear(): void {
    this.#jobs.clear();
  }

  next(isRunning: (id: number) => boolean, isQuiet: () => boolean): Pick<LowJob, 'id' | 'dueAt'> | undefined {
    const now = Date.now();
    const jobs = [...this.#jobs.values()].sort((a, b) => a.id - b.id);
    const running = jobs.filter(({ id }) => isRunning(id));
    const [takenSizes, takenKeys] = [new Set(running.map(sizeOf)), new Set(running.map(({ key }) => key))];
    takenKeys.delete(undefined);

    let first: Pick<LowJob, 'id' | 'dueAt'> | undefined;
    for (const job of firstOfEachKey(jobs, now)) {
      if (takenSizes.has(sizeOf(job)) || takenKeys.has(job.key)) continue;
      const latest = job.dueAt + sizeOf(job).patienceMs;
      const isPutOff = job.dueAt <= now && latest > now && !isQuiet();
      const dueAt = isPutOff ? Math.min(now + QUIET_POLL_MS, latest) : job.dueAt;
      if (!first || dueAt < first.dueAt) first = { id: job.id, dueAt };
    }
    return first;
  }
}

/** A job is due as soon as one behind it is. One that waits for its next attempt holds up no other. */
function firstOfEachKey(jobs: LowJob[], now: number): LowJob[] {
  const alone: LowJob[] = [];
  const firsts = new Map<number, LowJob>();
  for (const job of jobs) {
    if (job.key === undefined || (job.hasFailed && job.dueAt > now)) {
      alone.push(job);
      continue;
    }
    const first = firsts.get(job.key) ?? job;
    firsts.set(job.key, job.dueAt < first.dueAt ? { ...first, dueAt: job.dueAt } : first);
  }
  return [...firsts.values(), ...alone];
}
