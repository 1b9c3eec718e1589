import { runTethered, type TetherOptions } from '../remotes/tethered.ts';
import type { ProgramResult } from '../system/program.ts';

/** Runs a program at the lowest priority. It ends with the signal, and with this process. */
export function runInBackground(
  command: string[],
  folder: string,
  signal: AbortSignal,
  options: TetherOptions,
): Promise<ProgramResult> {
  return runTethered(['nice', '-n', '19', ...command], { signal, privateDir: folder }, options);
}
