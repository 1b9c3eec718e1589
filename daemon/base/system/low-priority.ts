import { MiB } from '../../../schemas/units.ts';
import type { ProgramResult } from './program.ts';
import { runSupervised, type SupervisedOptions } from './supervised.ts';

/** Work on less than this is over too soon to be in anybody's way, and must keep pace with the pushes that cause it. */
export const SMALL_WORK_BYTES = 16 * MiB;
/** Beside a busy process this gets a tenth of a core. At 19 it would get a seventieth, and hardly ever end. */
const NICENESS = 10;
/** The share of one core above which this process counts as busy. */
const BUSY_SHARE = 0.75;
const SHORTEST_SAMPLE_MS = 250;

/** Runs a program at low priority, unless the `bytes` that it reads are few. It ends with the signal, and with this process. */
export function runInBackground(
  command: string[],
  folder: string,
  signal: AbortSignal,
  { bytes = Infinity, ...options }: SupervisedOptions & { bytes?: number },
): Promise<ProgramResult> {
  const nice = bytes < SMALL_WORK_BYTES ? [] : ['nice', '-n', String(NICENESS)];
  return runSupervised([...nice, ...command], { signal, privateDir: folder }, options);
}

/**
 * Returns a function that tells whether this process and its threads have been short of work since it was last
 * asked. It goes by CPU time, as an upload that is open but slow is no load.
 */
export function watchLoad(): () => boolean {
  let last = { time: performance.now(), usage: process.cpuUsage(), isQuiet: true };
  return () => {
    const time = performance.now();
    if (time - last.time >= SHORTEST_SAMPLE_MS) {
      const { user, system } = process.cpuUsage(last.usage);
      const isQuiet = (user + system) / 1000 < BUSY_SHARE * (time - last.time);
      last = { time, usage: process.cpuUsage(), isQuiet };
    }
    return last.isQuiet;
  };
}
