import * as fs from 'node:fs';
import { pathIn, unlessGone } from './files.ts';

/** File times are coarser than the clock, so a file this young can change and keep its time. */
const COARSENESS_MS = 2000;

/** A copy that was begun at `madeAt`. */
export interface EarlierCopy {
  path: string;
  madeAt: number;
}

export interface Contents {
  files: number;
  bytes: number;
}

const below = (folder: string, name: string): string => (folder === '' ? name : `${folder}/${name}`);
const look = (path: Buffer): fs.Stats | undefined => unlessGone(() => fs.lstatSync(path));
const namesIn = (path: Buffer): string[] | undefined => unlessGone(() => fs.readdirSync(path, 'latin1'));
const remove = (path: Buffer): void => fs.rmSync(path, { recursive: true, force: true });

/**
 * Copies a folder that may be changing. A file that an earlier copy has is linked to that, so no file of a copy
 * is ever written in place. It blocks, which suits commands and not the daemon.
 */
export class FolderCopy {
  readonly source: string;
  readonly target: string;
  copiedBytes = 0;
  readonly #earlier: EarlierCopy | undefined;
  readonly #begunAt = Date.now();

  constructor(source: string, target: string, earlier?: EarlierCopy) {
    this.source = source;
    this.target = target;
    this.#earlier = earlier;
  }

  /** Makes the copy of `folder` equal to it, apart from paths to skip. False if something went before it was read. */
  copy(folder = '', skip: (path: string) => boolean = () => false): boolean {
    const names = namesIn(pathIn(this.source, folder));
    if (!names) return look(pathIn(this.target, folder)) === undefined || this.#drop(folder);
    fs.mkdirSync(pathIn(this.target, folder), { recursive: true });
    const present = new Set(names);
    for (const name of namesIn(pathIn(this.target, folder)) ?? [])
      if (!present.has(name)) this.#drop(below(folder, name));
    const paths = names.map((name) => below(folder, name)).filter((path) => !skip(path));
    return paths.map((path) => this.#copyEntry(path, skip)).every(Boolean);
  }

  #copyEntry(path: string, skip: (path: string) => boolean): boolean {
    const [from, to] = [pathIn(this.source, path), pathIn(this.target, path)];
    const found = look(from);
    if (!found) return this.#drop(path);
    const copied = look(to);
    if (found.isDirectory()) {
      if (copied && !copied.isDirectory()) remove(to);
      return this.copy(path, skip);
    }
    if (isSame(found, copied, this.#begunAt)) return true;
    if (copied) remove(to);
    const write = (): true => {
      if (found.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(from, 'buffer'), to);
      else if (found.isFile() && !this.#linkEarlier(path, found)) {
        fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
        fs.utimesSync(to, found.atimeMs / 1000, found.mtimeMs / 1000);
        this.copiedBytes += found.size;
      }
      return true;
    };
    return unlessGone(write) ?? this.#drop(path);
  }

  #linkEarlier(path: string, found: fs.Stats): boolean {
    if (!this.#earlier) return false;
    const earlier = pathIn(this.#earlier.path, path);
    if (!isSame(found, look(earlier), this.#earlier.madeAt)) return false;
    try {
      fs.linkSync(earlier, pathIn(this.target, path));
      return true;
    } catch {
      // Some file systems have no links, and all limit their number.
      return false;
    }
  }

  #drop(path: string): false {
    remove(pathIn(this.target, path));
    return false;
  }
}

function isSame(file: fs.Stats, copy: fs.Stats | undefined, copiedSince: number): boolean {
  if (!file.isFile() || !copy?.isFile() || file.mtimeMs > copiedSince - COARSENESS_MS) return false;
  return file.size === copy.size && file.mode === copy.mode && Math.abs(file.mtimeMs - copy.mtimeMs) < 1;
}

export function contentsOf(root: string, folder = '', sum: Contents = { files: 0, bytes: 0 }): Contents {
  for (const name of namesIn(pathIn(root, folder)) ?? []) {
    const found = fs.lstatSync(pathIn(root, below(folder, name)));
    if (found.isDirectory()) contentsOf(root, below(folder, name), sum);
    else Object.assign(sum, { files: sum.files + 1, bytes: sum.bytes + found.size });
  }
  return sum;
}
