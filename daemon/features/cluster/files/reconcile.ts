import { allDone } from '../../../base/system/all-done.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Objects } from '../objects/objects.ts';
import type { Copies } from './capture.ts';
import { findDifferences, type RepoFolder } from './differences.ts';
import type { Folders } from './folders.ts';
import { Installer } from './installer.ts';

const REPOS_AT_ONCE = 4;

interface Parts extends Copies {
  folders: Folders;
  objects: Objects;
}

/** Makes every folder equal to the manifest, which also discards what a deposed leader wrote. Counts what it changes. */
export async function reconcileFolders(
  parts: Parts,
  catalog: Catalog,
  signal: AbortSignal,
): Promise<{ repos: number; files: number }> {
  const { manifest, folders, locate } = parts;
  const isLogged = (id: number): boolean => manifest.has(id);
  await folders.sortOut((id) => (isLogged(id) ? locate(id)?.folder : undefined));
  const queue = catalog.repos
    .all()
    .map(({ id }) => id)
    .filter(isLogged)
    .reverse();
  const changed = { repos: 0, files: 0 };
  const work = async (): Promise<void> => {
    for (let id = queue.pop(); id !== undefined; id = queue.pop()) {
      signal.throwIfAborted();
      const files = await reconcileRepo(parts, locate(id)!, signal);
      if (files > 0) changed.repos++;
      changed.files += files;
    }
  };
  await allDone(Array.from({ length: REPOS_AT_ONCE }, work));
  return changed;
}

/** Returns how many files it has changed. */
async function reconcileRepo(parts: Parts, repo: RepoFolder, signal: AbortSignal): Promise<number> {
  await parts.folders.claim(repo.id, repo.folder);
  const differences = await findDifferences(repo, parts.manifest, { reach: 'all' }, { isThorough: true });
  // A folder that is merely empty does no harm.
  const updates = differences
    .filter(
      ({ path, found, logged }) =>
        logged ?? (!found?.isDirectory() || repo.layout.kindOf(path) === 'transient'),
    )
    .map(({ path, logged }) => ({ path, file: logged }));
  if (updates.length === 0) return 0;
  const installer = new Installer(parts, repo);
  await installer.fetch(updates, signal);
  await installer.install();
  return updates.length;
}
