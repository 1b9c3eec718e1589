import { join } from 'node:path';
import { isLfs, type LargeFileStore } from '../../../vcs/contract/large-files.ts';

/** Each kind lies where Mercurial's own extension keeps it. */
export function largeFileStore(repoPath: string): LargeFileStore {
  const [largefiles, lfs] = [join(repoPath, '.hg/largefiles'), join(repoPath, '.hg/store/lfs/objects')];
  return {
    draftDir: join(repoPath, '.hg'),
    folders: [largefiles, lfs],
    reviewDir: join(repoPath, '.hg', 'faliro-review'),
    pathOf: (digest) =>
      isLfs(digest) ? join(lfs, digest.slice(0, 2), digest.slice(2)) : join(largefiles, digest),
  };
}
