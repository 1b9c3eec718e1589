import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { checkFreeSpace } from '../../../base/system/free-space.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { isLfs, type LargeFileSource, type Pointer } from '../../../vcs/contract/large-files.ts';
import type { Transfers, Work } from '../../../vcs/contract/transfer.ts';
import { withoutFile } from '../../../vcs/large-files/stored.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { LfsObject } from './connection/lfs-client.ts';
import type { Connection } from './transfer-runner.ts';

export interface LargeFileParts {
  settings: Settings;
  backends: Backends;
  transfers: Transfers;
  pushes: Pushes;
}

/** The repository that is to get them. `path` differs from its own while it is made aside. */
export interface Receiver {
  pusher: Pusher;
  path: string;
}

const lfsObjectsOf = (pointers: Pointer[]): LfsObject[] =>
  pointers.flatMap(({ digest, size }) => (isLfs(digest) && size !== null ? [{ digest, size }] : []));

/** Gets the files of these pointers that a repository lacks, as far as the source has them. Returns where they lie. */
export async function fetchLargeFiles(
  { settings, backends, transfers, pushes }: LargeFileParts,
  source: Connection,
  { pusher, path }: Receiver,
  pointers: Pointer[],
  work: Work,
): Promise<LargeFileSource> {
  const { type } = pusher.repo;
  const backend = backends.require(type);
  if ('path' in source) {
    const origin = await backend.largeFiles(source.path);
    return (digest) => [origin.pathOf(digest)];
  }

  const lacking = await withoutFile(await backend.largeFiles(path), pointers);
  if (lacking.length === 0) return () => [];
  const folder = await mkdtemp(join(work.stagingDir, 'large-'));
  let total = 0;
  await source.lfs.download(lfsObjectsOf(lacking), folder, async (group) => {
    const sizes = group.map(({ size }) => size);
    const bytes = sizes.reduce((sum, size) => sum + size, 0);
    await checkFreeSpace([folder], bytes, settings.min_free_disk);
    await pushes
      .foresee(pusher, (total += bytes), Math.max(0, ...sizes))
      .catch((error: unknown) => pushes.refuse(pusher, error));
  });
  const digests = lacking.map(({ digest }) => digest).filter((digest) => !isLfs(digest));
  if (digests.length > 0) await transfers[type].fetchLargefiles?.(source, { path, digests, folder }, work);
  return (digest) => [join(folder, digest)];
}
