// A repository's Git LFS objects lie where the git-lfs client would keep them.
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { LargeFileStore } from '../../../vcs/contract/large-files.ts';
import { reviewDirOf } from './kept-objects.ts';

export const lfsFolder = (gitDir: string): string => join(gitDir, 'lfs', 'objects');

export const hasLfs = (gitDir: string): Promise<boolean> => exists(lfsFolder(gitDir));

export const lfsStore = (gitDir: string): LargeFileStore => ({
  draftDir: gitDir,
  folders: [lfsFolder(gitDir)],
  reviewDir: reviewDirOf(gitDir),
  pathOf: (oid) => join(lfsFolder(gitDir), oid.slice(0, 2), oid.slice(2, 4), oid),
});
