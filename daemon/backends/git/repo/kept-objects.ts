import { join } from 'node:path';

export const reviewDirOf = (gitDir: string): string => join(gitDir, 'faliro-review');

/** An objects folder with what a pull request has and its target lacks. The target's clients never see it. */
export const keptObjects = (gitDir: string, pullRequestId: number): string =>
  join(reviewDirOf(gitDir), String(pullRequestId));
