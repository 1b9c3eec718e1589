import type { RepoType } from '../../../schemas/history.ts';
import type { RejectedPack } from './maintenance.ts';

/** A line for each. */
export interface LargeFileFaults {
  missing: string[];
  damaged: string[];
}

/**
 * The heavy parts of jobs that need only the repository folder, so that another machine can do them.
 * Inputs and results are plain data. A chore may be done twice, even at once.
 */
export interface ChoreKinds {
  checkPacks(input: { path: string; packNames: string[] }): RejectedPack[];
  checkRepo(input: { path: string; type: RepoType; quick: boolean }): string[];
  checkLargeFiles(input: { path: string; type: RepoType; quick: boolean }): LargeFileFaults;
  tidy(input: { path: string; type: RepoType }): null;
  /** Makes the repository `target`. Whatever a dead worker leaves is in `stagingDir`. */
  fork(input: { path: string; type: RepoType; target: string; stagingDir: string }): null;
}

export type ChoreName = keyof ChoreKinds;
export type ChoreInput<Name extends ChoreName> = Parameters<ChoreKinds[Name]>[0];
export type ChoreResult<Name extends ChoreName> = ReturnType<ChoreKinds[Name]>;

export interface ChoreRun {
  signal: AbortSignal;
  report?(progress: string, done?: number, total?: number): void;
}

export interface Chores {
  run<Name extends ChoreName>(name: Name, input: ChoreInput<Name>, run: ChoreRun): Promise<ChoreResult<Name>>;
  close(): Promise<void>;
}
