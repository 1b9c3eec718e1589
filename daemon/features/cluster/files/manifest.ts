import { hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import type { Database } from 'lmdb';
import { KiB } from '../../../../schemas/units.ts';
import type { Store } from '../../../base/store/store.ts';
import type { RawWrite, Writer } from '../../../base/store/tables.ts';
import type { FileKind } from '../../../vcs/contract/file-layout.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';

/** A stretch of a file, as a stretch of an object. */
export type Extent = [object: string, offset: number, length: number];

/** Every node gives its copy the leader's time, so these two tell whether it has a version. */
export interface Version {
  size: number;
  /** In microseconds. */
  mtime: number;
}

export interface Content extends Version {
  /** A file as small as a ref is in its record, and has no extents. */
  inline?: Uint8Array;
  extents: Extent[];
  /** Of a file that grows: a hash of its last bytes, by which a longer one is known to start with this one. */
  tail?: string;
  /** The version that it starts with. */
  appendedTo?: Version;
}

export type FileRecord = { path: Bytes } & (
  | ({ type: 'file'; mode: number } & Content)
  | { type: 'link'; target: Bytes }
  /** Only an empty one has a record. */
  | { type: 'folder' }
);

export type PlainFile = Extract<FileRecord, { type: 'file' }>;

const FILES = 'clusterFiles';
/** LMDB allows 1,978 bytes. */
const LONGEST_PATH = 1500;
/** From this size on, the hard links of forks are worth finding. */
const TWIN_BYTES = 64 * KiB;
const MOST_TWINS = 20;

export const versionOf = ({ size, mtimeMs }: Stats): Version => ({ size, mtime: Math.round(mtimeMs * 1000) });

/** A time loses up to a microsecond on its way through `utimes`. */
export const isSameVersion = (one: Version, other: Version): boolean =>
  one.size === other.size && Math.abs(one.mtime - other.mtime) <= 1;

/** The time of a `fixed` file does not count: git touches a pack when it is asked to write an object that the pack has. */
export const isVersion = (stats: Stats, version: Version, kind: FileKind): boolean =>
  stats.isFile() &&
  (kind === 'fixed' ? stats.size === version.size : isSameVersion(versionOf(stats), version));

export const modeOf = (stats: Stats): number => stats.mode & 0o777;

/** A letter, the repository's id in four bytes, and the path. A long path ends in its hash. */
function keyOf(repoId: number, path: Bytes): Buffer {
  const short = path.length > LONGEST_PATH ? path.slice(0, LONGEST_PATH) + hash('sha1', path) : path;
  const key = Buffer.from(`f....${short}`, 'latin1');
  key.writeUInt32BE(repoId, 1);
  return key;
}

const repoIdIn = (key: Uint8Array): number => Buffer.from(key).readUInt32BE(1);

/**
 * Twins are files that may be hard links of each other, as those of forks are. They are indexed by their size and the
 * end of their name, since two names of one large file share only the end of its hash.
 */
const twinPrefix = (path: Bytes, size: number): Buffer =>
  Buffer.from(hash('sha1', `${size} ${path.slice(path.lastIndexOf('/') + 1).slice(-32)}`, 'base64'));

const twinKeyOf = (repoId: number, file: FileRecord | undefined): Buffer | undefined =>
  file?.type === 'file' && file.size >= TWIN_BYTES
    ? Buffer.concat([twinPrefix(file.path, file.size), keyOf(repoId, file.path)])
    : undefined;

/** The files of every repository, as the log has them. It is part of the store, and so of the log and its snapshots. */
export class Manifest {
  readonly #files: Database<FileRecord, Uint8Array>;
  readonly #twins: Database<null, Uint8Array>;

  constructor({ tables }: Store) {
    this.#files = tables.open(FILES, { hasBinaryKeys: true });
    this.#twins = tables.open(`${FILES}.twins`, { hasBinaryKeys: true });
  }

  get(repoId: number, path: Bytes): FileRecord | undefined {
    return this.#files.get(keyOf(repoId, path));
  }

  has(repoId: number): boolean {
    const range = { start: keyOf(repoId, ''), end: keyOf(repoId + 1, ''), limit: 1 };
    return Array.from(this.#files.getKeys(range)).length > 0;
  }

  /** All in a folder, or in the repository. `skipped` names the folder of a path that is to be passed over whole. */
  *within(repoId: number, folder = '', skipped?: (path: Bytes) => Bytes | undefined): Generator<FileRecord> {
    // `0` follows `/`.
    const end = folder === '' ? keyOf(repoId + 1, '') : keyOf(repoId, `${folder}0`);
    for (let start: Buffer | undefined = keyOf(repoId, folder && `${folder}/`); start;) {
      const range = this.#files.getRange({ start, end });
      start = undefined;
      for (const { value } of range) {
        const passed = skipped?.(value.path);
        if (passed === undefined) yield value;
        else if (passed !== value.path) {
          start = keyOf(repoId, `${passed}0`);
          break;
        }
      }
    }
  }

  /** Of all repositories, as they are when the first is asked for. */
  all(): Iterable<FileRecord> {
    return this.#files.getRange().map(({ value }) => value);
  }

  /** A few files of this size and name, of which this one may be a hard link. */
  twinsOf(path: Bytes, size: number): [repoId: number, file: PlainFile][] {
    if (size < TWIN_BYTES) return [];
    const start = twinPrefix(path, size);
    const end = Buffer.concat([start, Buffer.of(0xff)]);
    return Array.from(this.#twins.getKeys({ start, end, limit: MOST_TWINS }), (twinKey) => {
      const key = twinKey.subarray(start.length);
      return [repoIdIn(key), this.#files.get(key) as PlainFile];
    });
  }

  /** Undefined removes it. */
  set(writer: Writer, repoId: number, path: Bytes, file: FileRecord | undefined): void {
    const [stale, twin] = [twinKeyOf(repoId, this.get(repoId, path)), twinKeyOf(repoId, file)];
    if (stale) writer.remove(this.#twins, stale);
    if (twin) writer.put(this.#twins, twin, null);
    if (file) writer.put(this.#files, keyOf(repoId, path), file);
    else writer.remove(this.#files, keyOf(repoId, path));
  }

  forget(writer: Writer, repoId: number): void {
    for (const { path } of Array.from(this.within(repoId))) this.set(writer, repoId, path, undefined);
  }

  /** For a store outside a cluster. */
  clear(writer: Writer): void {
    for (const table of [this.#files, this.#twins])
      for (const key of Array.from(table.getKeys())) writer.remove(table, key);
  }

  /** The repository of a write to the manifest, and the record that it replaces here. */
  targetOf([table, key]: RawWrite):
    | { repoId: number; key: string; before: FileRecord | undefined }
    | undefined {
    if (table !== FILES) return undefined;
    return { repoId: repoIdIn(key), key: Buffer.from(key).toString('latin1'), before: this.#files.get(key) };
  }
}
