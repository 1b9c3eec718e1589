import { resolve } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { formatBytes } from '../../schemas/units.ts';
import { vcsToolsFor } from '../app/vcs-tools.ts';
import { backUp, removeOlder } from '../features/operating/backup/backup.ts';
import { findLackingFiles } from '../features/operating/backup/named-files.ts';
import { findSnapshot, restore } from '../features/operating/backup/restore.ts';
import { type DataOptions, settingsFrom, warnOnce } from './options.ts';
import { countedRepos, localTime, printLine, showFolder } from './terminal.ts';

export interface BackupOptions extends DataOptions {
  keep?: string;
}

export interface RestoreOptions {
  data: string;
  repos?: string;
}

export async function backup(folder: string, { keep, ...options }: BackupOptions): Promise<void> {
  if (keep !== undefined && !/^[1-9]\d*$/.test(keep))
    throw new AppError('invalid_input', `--keep must be a whole number from 1, not ${JSON.stringify(keep)}`);
  const destination = resolve(folder);
  const settings = settingsFrom(options);
  const { path, manifest, copiedBytes, gaps } = await backUp(
    { settings, maintenance: vcsToolsFor(settings).maintenance },
    destination,
    showFolder,
  );
  const bytes = manifest.repos.reduce((sum, repo) => sum + repo.bytes, manifest.storeBytes);
  printLine(`Backed up the store and ${countedRepos(manifest.repos.length)} to ${path}`);
  printLine(`${formatBytes(bytes)} in all, of which ${formatBytes(copiedBytes)} had to be copied.`);
  gaps.forEach(printLine);
  if (gaps.length > 0)
    throw new AppError('conflict', 'the backup has the gaps above, so no older one was removed');
  if (keep)
    for (const removed of await removeOlder(destination, manifest, Number(keep)))
      printLine(`Removed ${removed}`);
}

export async function restoreBackup(path: string, { data, repos }: RestoreOptions): Promise<void> {
  const snapshot = await findSnapshot(resolve(path));
  const dataDir = resolve(data);
  const reposDir = repos && resolve(repos) !== resolve(dataDir, 'repos') ? resolve(repos) : undefined;
  const { pausedMirrors } = await restore(snapshot, { dataDir, reposDir }, showFolder);
  const { repos: restored, begunAt } = snapshot.manifest;
  printLine(`Restored the store and ${countedRepos(restored.length)} as of ${localTime(begunAt)}. Next:`);
  for (const command of ['check', 'serve']) printLine(`  faliro ${command} --data ${dataDir}`);
  if (pausedMirrors > 0)
    printLine(
      `Push mirrors are paused (${pausedMirrors}). They may hold newer commits: fetch those, and then resume them.`,
    );
  (await findLackingFiles(dataDir)).forEach(warnOnce);
}
