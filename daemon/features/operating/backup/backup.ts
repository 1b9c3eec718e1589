import { hash } from 'node:crypto';
import { once } from 'node:events';
import { copyFile, mkdir, readdir, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join, sep } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { DataFolder } from '../../../base/store/data-folder.ts';
import { membershipOf } from '../../../base/store/membership.ts';
import { Store } from '../../../base/store/store.ts';
import { exists, renameDurably } from '../../../base/system/files.ts';
import { flushDisk } from '../../../base/system/flush-disk.ts';
import { version } from '../../../base/system/version.ts';
import { saveNamedFiles } from './named-files.ts';
import { type BackupParts, RepoCopier } from './repo-copier.ts';
import {
  FORMAT,
  MANIFEST,
  type Manifest,
  readSnapshot,
  type Snapshot,
  snapshotName,
  snapshotsIn,
} from './snapshots.ts';

const UNFINISHED = '.unfinished';

export interface BackupReport extends Snapshot {
  copiedBytes: number;
  /** Repositories that a restore would not bring back whole. */
  gaps: string[];
}

/**
 * Adds a snapshot to `destination`, whether or not the daemon runs. The store is copied first, so each repository
 * holds at least the pushes that the store's copy records.
 */
export async function backUp(
  parts: BackupParts,
  destination: string,
  onRepo: (folder: string) => void,
): Promise<BackupReport> {
  const { settings } = parts;
  const folder = new DataFolder(settings.data_dir);
  if (!(await exists(join(folder.storeDir, 'data.mdb'))))
    throw new AppError('not_found', `${folder.path} holds no Faliro data; name it with --data or -c`);
  const release = await claim(destination, settings);
  const [live, begunAt] = [new Store(folder.storeDir, { readOnly: true }), Date.now()];
  const path = join(destination, snapshotName(begunAt));
  const draft = path + UNFINISHED;
  try {
    if (membershipOf(live).get()?.hasAllFiles === false)
      throw new AppError(
        'conflict',
        'this node is still fetching files from its cluster; back up later, or on another node',
      );
    const instance = live.value<string>('instanceKeyDigest').get()?.slice(0, 16) ?? '';
    const earlier = await newestOf(destination, instance);
    await mkdir(join(draft, 'store'), { recursive: true, mode: 0o700 });
    await live.copyTo(join(draft, 'store'));
    await copyFile(folder.keyFile, join(draft, 'instance.key'));
    if (settings.configFile) await copyFile(settings.configFile, join(draft, 'faliro.ini'));
    await saveNamedFiles(settings, draft);

    const copier = new RepoCopier(parts, live, join(draft, 'repos'), earlier);
    const groups = await copier.copyAll(join(draft, 'store'), onRepo);
    const { size: storeBytes } = await stat(join(draft, 'store', 'data.mdb'));
    const manifest: Manifest = {
      format: FORMAT,
      version,
      instance,
      begunAt,
      storeBytes,
      groups,
      repos: copier.copied,
    };
    await writeFile(join(draft, MANIFEST), JSON.stringify(manifest));
    await flushDisk(draft);
    await renameDurably(draft, path);
    return { path, manifest, copiedBytes: copier.copiedBytes + storeBytes, gaps: copier.gaps };
  } finally {
    await live.close();
    await rm(draft, { recursive: true, force: true });
    release();
  }
}

/** Removes all but the newest `keep` snapshots of this installation, and returns their paths. */
export async function removeOlder(
  destination: string,
  { instance }: Manifest,
  keep: number,
): Promise<string[]> {
  const doomed = (await ownSnapshots(destination, instance)).slice(0, -keep).map(({ path }) => path);
  for (const path of doomed) {
    await renameDurably(path, path + UNFINISHED);
    await rm(path + UNFINISHED, { recursive: true, force: true });
  }
  return doomed;
}

async function ownSnapshots(destination: string, instance: string): Promise<Snapshot[]> {
  const all = await Promise.all(
    (await snapshotsIn(destination)).map((path) => readSnapshot(path).catch(() => undefined)),
  );
  return all.filter((snapshot): snapshot is Snapshot => snapshot?.manifest.instance === instance);
}

const newestOf = async (destination: string, instance: string): Promise<Snapshot | undefined> =>
  (await ownSnapshots(destination, instance)).at(-1);

/** Becomes this machine's only backup into the folder, and clears what a killed one left. Returns the release. */
async function claim(destination: string, { repos_dir }: Settings): Promise<() => void> {
  const root = await realpath(repos_dir);
  const isInside = (path: string): boolean => (path + sep).startsWith(root + sep);
  if (!isInside(destination)) await mkdir(destination, { recursive: true, mode: 0o700 });
  const real = await realpath(destination).catch(() => destination);
  if (isInside(real))
    throw new AppError('invalid_input', 'a backup must not lie inside the repository folder');
  // An abstract socket is given up with its process, however that ends.
  const beacon = createServer((socket) => socket.destroy()).listen(`\0faliro-backup-${hash('sha1', real)}`);
  await once(beacon, 'listening').catch(() => {
    throw new AppError('conflict', `another backup is writing to ${destination}`);
  });
  for (const name of await readdir(destination))
    if (name.endsWith(`Z${UNFINISHED}`)) await rm(join(destination, name), { recursive: true, force: true });
  return () => void beacon.close();
}
