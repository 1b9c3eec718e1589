import { join } from 'node:path';

export const keptFolder = (targetPath: string, pullRequestId: number): string =>
  join(targetPath, '.hg', 'faliro-review', String(pullRequestId));

/** An uncompressed bundle of one iteration, or a symbolic link to a later one that holds all of it. */
export const keptBundle = (targetPath: string, pullRequestId: number, head: string): string =>
  join(keptFolder(targetPath, pullRequestId), `${head}.hg`);
