import { lstatSync, readFileSync, readdirSync, readlinkSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { pathIn, unlessGone } from '../../../base/system/files.ts';
import { forEachPaced, giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { folderOf } from '../../../model/repos/records.ts';
import type { FileLayout } from '../../../vcs/contract/file-layout.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { type FileRecord, isVersion, type Manifest, modeOf } from './manifest.ts';

/** A repository's folder on this node. */
export interface RepoFolder {
  id: number;
  /** From the root of all repositories. */
  folder: string;
  path: string;
  layout: FileLayout;
}

export const locatorOf =
  ({ catalog, maintenance }: { catalog: Catalog; maintenance: MaintenanceByType }) =>
  (id: number): RepoFolder | undefined => {
    const repo = catalog.repos.get(id);
    if (!repo) return undefined;
    const folder = folderOf(repo);
    return { id, folder, path: join(catalog.root, folder), layout: maintenance[repo.type].fileLayout };
  };

/** The part of a folder to look at. */
export interface Selection {
  /** `refs` is all outside the bulk folders; see `FileLayout.isBulk`. */
  reach: 'all' | 'refs' | 'none';
  /** Files or folders to look at besides. */
  paths?: Iterable<Bytes>;
}

export interface Difference {
  path: Bytes;
  found: Stats | undefined;
  logged: FileRecord | undefined;
}

/** Names at the top of a repository's folder that belong to the node. */
export const OWN_PREFIX = '.faliro-';

/** The size and time of a file that is younger than this may hide a change. */
const RECENT_MS = 5000;

/** The folder has changed while it was read, as in a repack, so the result may lack something. */
export class ChangedMeanwhile extends Error {}

export const statIn = (folder: string, path: Bytes): Stats | undefined =>
  unlessGone(() => lstatSync(pathIn(folder, path), { throwIfNoEntry: false }));

export const readLinkIn = (folder: string, link: Bytes): Bytes =>
  readlinkSync(pathIn(folder, link), 'latin1');

/**
 * Whether a file is as its record says. File times move in ticks, within which a ref can be written twice, so a small
 * file that was written after `trustedUntil` is compared by content.
 */
export function matchesRecord(
  { path, layout }: RepoFolder,
  found: Stats | undefined,
  logged: FileRecord,
  trustedUntil = 0,
): boolean {
  if (logged.type === 'folder') return found?.isDirectory() ?? false;
  if (logged.type === 'link')
    return found?.isSymbolicLink() === true && readLinkIn(path, logged.path) === logged.target;
  if (!found || !isVersion(found, logged, layout.kindOf(logged.path)) || modeOf(found) !== logged.mode)
    return false;
  if (!logged.inline || found.mtimeMs < trustedUntil) return true;
  return unlessGone(() => readFileSync(pathIn(path, logged.path)))?.equals(logged.inline) ?? false;
}

function bulkFolderOf({ layout }: RepoFolder, path: Bytes): Bytes | undefined {
  for (let end = 0; end >= 0;) {
    end = path.indexOf('/', end + 1);
    const folder = end < 0 ? path : path.slice(0, end);
    if (layout.isBulk(folder)) return folder;
  }
  return undefined;
}

/**
 * Where a folder and the manifest disagree. The refs are read before the bulk, so the bulk has all that they name.
 * `isThorough` is for a folder of which nothing is known: locks and the like then count as files that the manifest lacks.
 */
export async function findDifferences(
  repo: RepoFolder,
  manifest: Manifest,
  { reach, paths = [] }: Selection,
  { isThorough = false } = {},
): Promise<Difference[]> {
  const { id, path: top, layout } = repo;
  const [found, logged] = [new Map<Bytes, Stats>(), new Map<Bytes, FileRecord>()];
  const note = (file: FileRecord | undefined): unknown => file && logged.set(file.path, file);
  const bulk: Bytes[] = [];

  /** Returns whether there is anything to copy. */
  async function visit(path: Bytes, isInBulk: boolean, isListed = false): Promise<boolean> {
    const kind = path.startsWith(OWN_PREFIX) ? 'local' : layout.kindOf(path);
    if (kind === 'local' || (kind === 'transient' && !isThorough)) return false;
    if (!isInBulk && layout.isBulk(path)) {
      bulk.push(path);
      return true;
    }
    if (isSliceOver()) await giveWay();
    const stats = statIn(top, path === '' ? '.' : path);
    if (!stats && isInBulk && isListed) throw new ChangedMeanwhile();
    if (!stats || !(stats.isFile() || stats.isDirectory() || stats.isSymbolicLink())) return false;
    let hasContents = false;
    if (stats.isDirectory() && kind !== 'transient')
      for (const name of unlessGone(() => readdirSync(pathIn(top, path), 'latin1')) ?? [])
        hasContents = (await visit(path === '' ? name : `${path}/${name}`, isInBulk, true)) || hasContents;
    if (!hasContents && path !== '') found.set(path, stats);
    return true;
  }

  if (reach !== 'none') {
    await visit(await layout.rootOf(top), false);
    const skipped = reach === 'refs' ? (path: Bytes) => bulkFolderOf(repo, path) : undefined;
    await forEachPaced(manifest.within(id, '', skipped), note);
  }
  for (const path of reach === 'all' ? bulk : paths) {
    await visit(path, true);
    if (reach === 'all') continue;
    note(manifest.get(id, path));
    if (!found.get(path)?.isFile()) await forEachPaced(manifest.within(id, path), note);
  }

  const differences: Difference[] = [];
  const trustedUntil = isThorough ? 0 : Date.now() - RECENT_MS;
  await forEachPaced(new Set([...found.keys(), ...logged.keys()]), (path) => {
    const difference = { path, found: found.get(path), logged: logged.get(path) };
    if (!difference.logged || !matchesRecord(repo, difference.found, difference.logged, trustedUntil))
      differences.push(difference);
  });
  return differences;
}
