import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import {
  ignoreMissing,
  makeFolder,
  renameDurably,
  statOf,
  writeFileDurably,
} from '../../../base/system/files.ts';
import type { Log } from '../../../base/system/log.ts';
import { STAGING } from '../../../model/repos/layout.ts';
import { OWN_PREFIX } from './differences.ts';

/** Holds the ids of the cluster and the repository, and the folder's inode, which a copy made by hand does not share. */
export const MARK_FILE = `${OWN_PREFIX}cluster`;

interface Mark {
  repoId: number;
  isOriginal: boolean;
}

/** Keeps repositories' folders at the places that the store names. It moves or removes only those that bear its mark. */
export class Folders {
  readonly #root: string;
  readonly #clusterId: string;
  readonly #log: Log;

  constructor(root: string, clusterId: string, log: Log) {
    this.#root = root;
    this.#clusterId = clusterId;
    this.#log = log;
  }

  pathOf(folder: string): string {
    return join(this.#root, folder);
  }

  async isMarked(path: string, repoId: number): Promise<boolean> {
    return (await this.#markOf(path))?.repoId === repoId;
  }

  async mark(path: string, repoId: number): Promise<void> {
    const { ino } = await stat(path);
    await writeFileDurably(join(path, MARK_FILE), `${this.#clusterId} ${repoId} ${ino}\n`);
  }

  /** Makes sure that the repository has a folder there, if only an empty one. */
  async claim(repoId: number, folder: string): Promise<string> {
    const path = this.pathOf(folder);
    const mark = await this.#markOf(path);
    if (mark?.repoId !== repoId) await this.#makeRoom(path).then(() => makeFolder(path));
    if (mark?.repoId !== repoId || !mark.isOriginal) await this.mark(path, repoId);
    return path;
  }

  /** Without `to`, it is erased. */
  async move(repoId: number, from: string, to: string | undefined): Promise<void> {
    if (!(await this.isMarked(this.pathOf(from), repoId))) return;
    const aside = await this.#setAside(this.pathOf(from));
    await (to === undefined ? rm(aside, { recursive: true, force: true }) : this.#place(aside, to));
  }

  /** Puts each marked folder where it belongs, whatever happened before. Undefined stands for nowhere. */
  async sortOut(folderOf: (repoId: number) => string | undefined): Promise<void> {
    await rm(this.pathOf(STAGING), { recursive: true, force: true });
    const misplaced: [aside: string, repoId: number][] = [];
    for await (const [path, { repoId, isOriginal }] of this.#marked(this.#root)) {
      const folder = folderOf(repoId);
      if (isOriginal && (folder === undefined || this.pathOf(folder) !== path))
        misplaced.push([await this.#setAside(path), repoId]);
    }
    for (const [aside, repoId] of misplaced) {
      const folder = folderOf(repoId);
      if (folder !== undefined && !(await this.isMarked(this.pathOf(folder), repoId)))
        await this.#place(aside, folder);
      else await rm(aside, { recursive: true, force: true });
    }
  }

  /** Removes empty folders on its way, since one would keep its name from being used. */
  async *#marked(path: string): AsyncGenerator<[string, Mark]> {
    const mark = await this.#markOf(path);
    if (mark) {
      yield [path, mark];
      return;
    }
    const entries = await readdir(path, { withFileTypes: true }).catch(() => []);
    const isRepo = entries.some(
      (entry) => ['.git', '.hg'].includes(entry.name) || (entry.name === 'HEAD' && entry.isFile()),
    );
    if (isRepo && path !== this.#root) return;
    for (const entry of entries)
      if (entry.isDirectory() && ![STAGING, 'lost+found'].includes(entry.name))
        yield* this.#marked(join(path, entry.name));
    if (path !== this.#root) await rmdir(path).catch(() => {});
  }

  async #markOf(path: string): Promise<Mark | undefined> {
    const file = join(path, MARK_FILE);
    const text =
      (await statOf(file).catch(() => undefined)) && (await readFile(file, 'utf8').catch(ignoreMissing));
    const [clusterId, repoId, ino] = text?.trim().split(' ') ?? [];
    if (clusterId !== this.#clusterId) return undefined;
    return { repoId: Number(repoId), isOriginal: Number(ino) === (await statOf(path))?.ino };
  }

  async #setAside(path: string): Promise<string> {
    const aside = join(this.pathOf(STAGING), randomUUID());
    await mkdir(dirname(aside), { recursive: true });
    await rename(path, aside);
    await removeEmptyFolders(dirname(path), this.#root);
    return aside;
  }

  async #place(aside: string, folder: string): Promise<void> {
    const path = this.pathOf(folder);
    await this.#makeRoom(path);
    await makeFolder(dirname(path));
    await renameDurably(aside, path);
  }

  /** What somebody has put there on this node alone is kept under another name. */
  async #makeRoom(path: string): Promise<void> {
    const names = await readdir(path).catch(ignoreMissing);
    if (!names || names.every((name) => name.startsWith(OWN_PREFIX)))
      return rm(path, { recursive: true, force: true });
    const keptAs = `${path}.displaced-${Date.now()}`;
    await rename(path, keptAs);
    this.#log.warn({ path, keptAs }, "a folder was in the place of one of the cluster's repositories");
  }
}

/** From `folder` upwards, and short of `top`. */
async function removeEmptyFolders(folder: string, top: string): Promise<void> {
  try {
    for (let path = folder; path.length > top.length; path = dirname(path)) await rmdir(path);
  } catch {
    // It holds something.
  }
}
