import type { Stats } from 'node:fs';
import type { Writer } from '../../../base/store/tables.ts';
import { pathIn } from '../../../base/system/files.ts';
import { filterMapPaced, mapPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import {
  ChangedMeanwhile,
  type Difference,
  findDifferences,
  matchesRecord,
  readLinkIn,
  type RepoFolder,
  type Selection,
  statIn,
} from './differences.ts';
import { type FileRecord, type Manifest, modeOf, type PlainFile } from './manifest.ts';
import type { Source, Uploader } from './uploader.ts';

const MOST_PASSES = 10;

/** An undefined record removes the file. */
type FileChange = [path: Bytes, file: FileRecord | undefined];

/** The repositories as the log has them, and their copies on this node. */
export interface Copies {
  manifest: Manifest;
  /** Undefined if the store does not know the repository. */
  locate: (repoId: number) => RepoFolder | undefined;
}

/** Other repositories' files that this node holds as the log has them, and that could be hard links of this one. */
export function* twinsOn(
  copies: Copies,
  path: Bytes,
  size: number,
): Generator<[at: Buffer, PlainFile, Stats]> {
  for (const [repoId, file] of copies.manifest.twinsOf(path, size)) {
    const repo = copies.locate(repoId);
    const found = repo && statIn(repo.path, file.path);
    if (found && matchesRecord(repo, found, file)) yield [pathIn(repo.path, file.path), file, found];
  }
}

export function sourceOf(copies: Copies, path: string | Buffer, stats: Stats): Source {
  const twins = stats.nlink > 1 ? [...twinsOn(copies, Buffer.from(path).toString('latin1'), stats.size)] : [];
  return {
    path,
    stats,
    twin: twins.find(([, , found]) => found.ino === stats.ino && found.dev === stats.dev)?.[1],
  };
}

/** Uploads what the log lacks of a folder, and returns the changes to the manifest. */
export async function capture(
  copies: Copies,
  uploader: Uploader,
  repo: RepoFolder,
  selection: Selection,
): Promise<FileChange[]> {
  for (let pass = 1; ; pass++) {
    try {
      return await describe(copies, uploader, repo, await findDifferences(repo, copies.manifest, selection));
    } catch (error) {
      if (!(error instanceof ChangedMeanwhile)) throw error;
      if (pass === MOST_PASSES) throw new Error(`${repo.path} keeps changing while it is read`);
    }
  }
}

async function describe(
  copies: Copies,
  uploader: Uploader,
  { path: top, layout }: RepoFolder,
  differences: Difference[],
): Promise<FileChange[]> {
  const sources = await filterMapPaced(differences, ({ path, found, logged }): Source | undefined => {
    if (!found?.isFile()) return undefined;
    const before = logged?.type === 'file' ? logged : undefined;
    return {
      ...sourceOf(copies, pathIn(top, path), found),
      growth: layout.kindOf(path) === 'appended' ? { before } : undefined,
    };
  });
  const contents = (await uploader.contentsOf(sources)).reverse();
  return mapPaced(differences, ({ path, found }): FileChange => {
    if (!found) return [path, undefined];
    if (found.isFile()) return [path, { path, type: 'file', mode: modeOf(found), ...contents.pop()! }];
    return [
      path,
      found.isDirectory() ? { path, type: 'folder' } : { path, type: 'link', target: readLinkIn(top, path) },
    ];
  });
}

export function writeChanges(
  manifest: Manifest,
  writer: Writer,
  repoId: number,
  changes: FileChange[],
): void {
  for (const [path, file] of changes) manifest.set(writer, repoId, path, file);
}
