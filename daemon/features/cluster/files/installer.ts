import * as fs from 'node:fs';
import { copyFile, mkdir, open, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { pathIn, syncPath, writeAll } from '../../../base/system/files.ts';
import { flushDisk } from '../../../base/system/flush-disk.ts';
import {
  forEachPaced,
  giveWay,
  isSliceOver,
  mapPaced,
  slicesOf,
  sortPaced,
} from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { type Objects, PART_BYTES } from '../objects/objects.ts';
import { type Copies, twinsOn } from './capture.ts';
import { OWN_PREFIX, type RepoFolder, statIn } from './differences.ts';
import { download, type Wanted } from './download.ts';
import { type FileRecord, isVersion, type PlainFile, type Version } from './manifest.ts';

/** In the repository's folder, and so on its disk. */
const INCOMING = `${OWN_PREFIX}incoming`;
const MOST_SINGLE_FLUSHES = 100;

export interface Update {
  path: Bytes;
  /** Undefined removes it. */
  file: FileRecord | undefined;
  /** A version that the file starts with. */
  startsWith?: Version | undefined;
}

interface Step extends Update {
  order: number;
  draft: string;
  /** The draft has what follows this many bytes, which the old version has. */
  from: number;
  /** The draft is a hard link of another repository's file, whose mode and time must stay. */
  isLinked?: boolean;
}

function setModeAndTime(path: fs.PathLike, { mode, mtime }: PlainFile): void {
  // Half a microsecond more, since the rest is cut off.
  const seconds = (mtime + 0.5) / 1e6;
  fs.chmodSync(path, mode);
  fs.utimesSync(path, seconds, seconds);
}

/** Makes one repository's folder hold certain files. Readers may go on meanwhile: no ref names what is not there yet. */
export class Installer {
  readonly #parts: Copies & { objects: Objects };
  readonly #repo: RepoFolder;
  readonly #incoming: string;
  #steps: Step[] = [];

  constructor(parts: Copies & { objects: Objects }, repo: RepoFolder) {
    this.#parts = parts;
    this.#repo = repo;
    this.#incoming = join(repo.path, INCOMING);
  }

  /** Brings the bytes to this disk, where no reader sees them yet. */
  async fetch(updates: Update[], signal: AbortSignal): Promise<void> {
    const { path: top, layout } = this.#repo;
    await rm(this.#incoming, { recursive: true, force: true });
    await mkdir(this.#incoming);
    const wanted: Wanted[] = [];
    let count = 0;
    const steps = await mapPaced(updates, (update): Step => {
      const { path, file, startsWith } = update;
      const step = {
        ...update,
        order: layout.orderOf(path),
        draft: join(this.#incoming, String(count++)),
        from: 0,
      };
      if (file?.type !== 'file') return step;
      const found = statIn(top, path);
      if (found && startsWith && isVersion(found, startsWith, 'appended')) step.from = startsWith.size;
      else if (this.#linkTwin(file, step.draft)) return { ...step, isLinked: true };
      const similar = found?.isFile() && step.from === 0 ? pathIn(top, path) : undefined;
      wanted.push({ content: file, from: step.from, draft: step.draft, similar });
      return step;
    });
    await download(this.#parts.objects, wanted, signal);
    // A file is taken to be right if its size and time are, so it must be on disk before it gets them.
    await this.#flush(wanted.flatMap(({ from, draft }) => (from === 0 ? [draft] : [])));
    this.#steps = await sortPaced(steps, (one, other) => one.order - other.order);
  }

  /** Puts what `fetch` has brought in place, and then removes what is gone, in the order of `FileLayout.orderOf`. */
  async install(): Promise<void> {
    const top = this.#repo.path;
    const grown: [Buffer, PlainFile][] = [];
    for (const step of this.#steps) {
      const { path, file, draft } = step;
      if (isSliceOver()) await giveWay();
      if (!file || file.type === 'folder') continue;
      if (file.type === 'file' && step.from > 0) {
        await this.#append(step);
        grown.push([pathIn(top, path), file]);
        continue;
      }
      if (file.type === 'link') fs.symlinkSync(Buffer.from(file.target, 'latin1'), draft);
      else if (!step.isLinked) setModeAndTime(draft, file);
      this.#withRoom(path, () => fs.renameSync(draft, pathIn(top, path)));
    }
    await this.#flush(grown.map(([path]) => path));
    await forEachPaced(grown, ([path, file]) => setModeAndTime(path, file));
    await forEachPaced(this.#steps.toReversed(), ({ path, file }) => file || this.#remove(path));
    await forEachPaced(this.#steps, ({ path, file }) => file?.type === 'folder' && this.#makeFolder(path));
    await rm(this.#incoming, { recursive: true, force: true });
  }

  /** Forks share their large files here as they do on the leader. */
  #linkTwin(file: PlainFile, draft: string): boolean {
    const isFixed = this.#repo.layout.kindOf(file.path) === 'fixed';
    for (const [at, twin] of twinsOn(this.#parts, file.path, file.size)) {
      const isSame = twin.mode === file.mode && (isFixed || twin.mtime === file.mtime);
      if (!isSame || twin.extents.join() !== file.extents.join()) continue;
      try {
        fs.linkSync(at, draft);
        return true;
      } catch {
        // It is on another disk, or has all the links that it can have.
      }
    }
    return false;
  }

  /** In few large writes, so that a reader hardly ever meets half an entry of an index. */
  async #append({ path, draft }: Step): Promise<void> {
    const target = pathIn(this.#repo.path, path);
    if (fs.statSync(target).nlink > 1) {
      await copyFile(target, `${draft}.own`, fs.constants.COPYFILE_FICLONE);
      fs.renameSync(`${draft}.own`, target);
    }
    const { size } = fs.statSync(draft);
    if (size <= PART_BYTES / 8) return fs.appendFileSync(target, fs.readFileSync(draft));
    const file = await open(target, 'a');
    try {
      for await (const chunk of fs.createReadStream(draft, {
        highWaterMark: PART_BYTES,
      }) as AsyncIterable<Buffer>)
        await writeAll(file, chunk);
    } finally {
      await file.close();
    }
  }

  /** Clears the way if `put` fails: the ref `a/b` may take the place of `a`, or the reverse. */
  #withRoom(path: Bytes, put: () => void): void {
    try {
      put();
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EISDIR', 'ENOTEMPTY'].includes(systemErrorCode(error) ?? '')) throw error;
      this.#makeFolder(dirname(path));
      fs.rmSync(pathIn(this.#repo.path, path), { recursive: true, force: true });
      put();
    }
  }

  #makeFolder(path: Bytes): void {
    const top = this.#repo.path;
    if (path === '.' || statIn(top, path)?.isDirectory()) return;
    this.#makeFolder(dirname(path));
    fs.rmSync(pathIn(top, path), { force: true });
    fs.mkdirSync(pathIn(top, path));
  }

  /** With the folders that it leaves empty, apart from those at the top, such as `refs`, without which it is no repository. */
  #remove(path: Bytes): void {
    const { path: top, layout } = this.#repo;
    const isFolder = statIn(top, path)?.isDirectory() && layout.kindOf(path) !== 'transient';
    if (!isFolder && statIn(top, path)) fs.rmSync(pathIn(top, path), { recursive: true, force: true });
    const isInner = (folder: Bytes): boolean => /^(\.git\/|\.hg\/|(?!\.git\/|\.hg\/))[^/]+\//.test(folder);
    try {
      for (let folder = isFolder ? path : dirname(path); isInner(folder); folder = dirname(folder))
        fs.rmdirSync(pathIn(top, folder));
    } catch {
      // It holds something.
    }
  }

  async #flush(paths: (string | Buffer)[]): Promise<void> {
    if (paths.length > MOST_SINGLE_FLUSHES) return flushDisk(this.#repo.path);
    for (const some of slicesOf(paths, 3)) await allDone(some.map(syncPath));
  }
}
