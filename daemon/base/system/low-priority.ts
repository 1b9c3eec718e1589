import type { ProgramResult } from './program.ts';
import { runSupervised, type SupervisedOptions } from './supervised.ts';

/** Runs a program at the lowest priority. It ends with the signal, and with this process. */
export function runInBackground(
  command: string[],
  folder: string,
  signal: AbortSignal,
  options: SupervisedOptions,
): Promise<ProgramResult> {
  return runSupervised(['nice', '-n', '19', ...command], { signal, privateDir: folder }, options);
}
