import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { RepoType } from '../../../../schemas/history.ts';
import { foldName, joinPath } from '../../../../schemas/paths.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { STAGING } from '../../../model/repos/layout.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';

/** `folder` starts at the root. */
export type Finding = { folder: string } & ({ type: RepoType; description: string } | { reason: string });

/** Yields the repositories below `parent` that the catalogue lacks, and the folders that it passes over. */
export async function* scan(catalog: Catalog, transfers: Transfers, parent = ''): AsyncGenerator<Finding> {
  const entries = await readdir(join(catalog.root, parent), { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const folder = joinPath(parent, entry.name);
    const isKnown = catalog.repos.find('name', foldName(folder))?.name === folder;
    if (isKnown || folder === STAGING || entry.name.startsWith('rm__')) continue;
    if (entry.isSymbolicLink()) yield { folder, reason: 'it is a symbolic link' };
    if (!entry.isDirectory()) continue;
    if (entry.name.startsWith('.')) {
      yield { folder, reason: 'its name starts with "."' };
      continue;
    }
    try {
      const found = await recognize(transfers, join(catalog.root, folder));
      if (found) yield { folder, ...found };
      else yield* scan(catalog, transfers, folder);
    } catch (error) {
      const code = systemErrorCode(error);
      if (code === undefined) throw error;
      yield { folder, reason: `it cannot be read (${code})` };
    }
  }
}

export async function recognize(
  transfers: Transfers,
  path: string,
): Promise<{ type: RepoType; description: string } | undefined> {
  for (const type of RepoType.options) {
    const found = await transfers[type].recognize(path);
    if (found) return { type, description: found.description.trim() };
  }
  return undefined;
}
