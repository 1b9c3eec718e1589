import { join } from 'node:path';
import { largeFileStore } from '../protocol/large-file-store.ts';

export const keptFolder = (targetPath: string, pullRequestId: number): string =>
  join(largeFileStore(targetPath).reviewDir, String(pullRequestId));

/** An uncompressed bundle of one iteration, or a symbolic link to a later one that holds all of it. */
export const keptBundle = (targetPath: string, pullRequestId: number, head: string): string =>
  join(keptFolder(targetPath, pullRequestId), `${head}.hg`);
