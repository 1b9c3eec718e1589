import { chmod, copyFile, mkdir, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { IniDraft, literal } from '../../../base/config/ini-draft.ts';
import { membershipOf } from '../../../base/store/membership.ts';
import { Store, THE_SERVER } from '../../../base/store/store.ts';
import { exists, renameDurably } from '../../../base/system/files.ts';
import { flushDisk } from '../../../base/system/flush-disk.ts';
import { contentsOf, FolderCopy } from '../../../base/system/folder-copy.ts';
import { openMirrorRecords, pauseRestored } from '../../changing/mirrors/records.ts';
import { detacher } from '../../cluster/node/detach.ts';
import { restoreNamedFiles } from './named-files.ts';
import { catalogOf } from './repo-copier.ts';
import { MANIFEST, readSnapshot, type Snapshot, snapshotsIn } from './snapshots.ts';

/** Inside each target, so that one that is a mount point works too. */
const STAGE = '.faliro-restoring';

export interface Targets {
  dataDir: string;
  /** `repos` in the data folder if absent. */
  reposDir?: string | undefined;
}

/** `path` is a snapshot, or a backup folder, which stands for its newest. */
export async function findSnapshot(path: string): Promise<Snapshot> {
  if (!(await exists(path))) throw new AppError('not_found', `the backup folder ${path} does not exist`);
  if (await exists(join(path, MANIFEST))) return readSnapshot(path);
  const snapshots = await Promise.all((await snapshotsIn(path)).map(readSnapshot));
  if (new Set(snapshots.map(({ manifest }) => manifest.instance)).size > 1)
    throw new AppError('conflict', `${path} has backups of several installations; name one of its folders`);
  const newest = snapshots.at(-1);
  if (!newest) throw new AppError('not_found', `${path} holds no finished backup`);
  return newest;
}

/** Overwrites nothing. The store comes last, so that a restore that breaks off leaves no half installation. */
export async function restore(
  snapshot: Snapshot,
  { dataDir, reposDir }: Targets,
  onRepo: (folder: string) => void,
): Promise<{ pausedMirrors: number }> {
  await checkWhole(snapshot);
  const targets = reposDir === undefined ? [dataDir] : [dataDir, reposDir];
  for (const target of targets) await checkEmpty(target);
  const stage = join(dataDir, STAGE);
  const repoStage = reposDir === undefined ? join(stage, 'repos') : join(reposDir, STAGE);
  const clear = (): Promise<unknown> =>
    Promise.all([stage, repoStage].map((path) => rm(path, { recursive: true, force: true })));
  await clear();
  try {
    await mkdir(join(stage, 'store'), { recursive: true, mode: 0o700 });
    for (const folder of ['', ...snapshot.manifest.groups])
      await mkdir(join(repoStage, folder), { recursive: true });
    for (const { folder } of snapshot.manifest.repos) {
      onRepo(folder);
      new FolderCopy(join(snapshot.path, 'repos', folder), join(repoStage, folder)).copy();
    }
    for (const name of ['store/data.mdb', 'instance.key']) {
      await copyFile(join(snapshot.path, name), join(stage, name));
      await chmod(join(stage, name), 0o600);
    }
    await restoreNamedFiles(snapshot.path, stage);
    const pausedMirrors = await settleStore(snapshot, join(stage, 'store'));
    await writeSettings(snapshot, join(stage, 'faliro.ini'), reposDir);

    if (reposDir !== undefined) await moveUp(repoStage, reposDir);
    await moveUp(stage, dataDir, 'store');
    for (const target of targets) await flushDisk(target);
    await renameDurably(join(stage, 'store'), join(dataDir, 'store'));
    return { pausedMirrors };
  } finally {
    await clear();
  }
}

async function checkWhole({ path, manifest }: Snapshot): Promise<void> {
  const damaged = (what: string): AppError =>
    new AppError('corrupt_input', `${join(path, what)} is not as it was backed up; use another snapshot`);
  const store = await stat(join(path, 'store', 'data.mdb')).catch(() => undefined);
  if (store?.size !== manifest.storeBytes) throw damaged('store');
  if (!(await exists(join(path, 'instance.key')))) throw damaged('instance.key');
  for (const { folder, files, bytes } of manifest.repos) {
    const found = contentsOf(join(path, 'repos', folder));
    if (found.files !== files || found.bytes !== bytes) throw damaged(join('repos', folder));
  }
}

async function checkEmpty(folder: string): Promise<void> {
  const names = (await exists(folder)) ? await readdir(folder) : [];
  if (names.some((name) => name !== STAGE && name !== 'lost+found'))
    throw new AppError('conflict', `${folder} is not empty; move it aside, or name another folder`);
}

async function moveUp(stage: string, target: string, except?: string): Promise<void> {
  for (const name of await readdir(stage))
    if (name !== except) await rename(join(stage, name), join(target, name));
}

/** The repositories were copied after the store, so they may be ahead of what it has cached. Returns how many mirrors it pauses. */
async function settleStore({ manifest }: Snapshot, storeDir: string): Promise<number> {
  const store = new Store(storeDir);
  try {
    const { repos } = catalogOf(store, '');
    const mirrors = openMirrorRecords(store);
    // The copy of a node becomes a server of its own, so that a restore never depends on the cluster, nor changes it.
    const detach = membershipOf(store).get() && detacher(store);
    return await store.commit(THE_SERVER, (transaction) => {
      detach?.(transaction);
      for (const { id } of manifest.repos)
        repos.update(transaction, id, { generation: repos.get(id)!.generation + 1 });
      return pauseRestored(transaction, mirrors);
    });
  } finally {
    await store.close();
  }
}

/** The old file may name the old folders, which the restored server must never touch. */
async function writeSettings(snapshot: Snapshot, path: string, reposDir: string | undefined): Promise<void> {
  const saved = join(snapshot.path, 'faliro.ini');
  if (await exists(saved)) await copyFile(saved, path);
  const draft = new IniDraft(path);
  if (draft.isNew && reposDir === undefined) return;
  draft.set('data_dir', '%(here)s');
  if (draft.mentions('cluster_url')) draft.set('cluster_url', '');
  draft.set('repos_dir', reposDir === undefined ? '%(here)s/repos' : literal(reposDir));
  await draft.save();
}
