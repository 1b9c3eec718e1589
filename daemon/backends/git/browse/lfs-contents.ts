import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../../schemas/errors.ts';
import { parsePointer, POINTER_BYTES } from '../../../../schemas/lfs-pointer.ts';
import { MiB } from '../../../../schemas/units.ts';
import { exists } from '../../../base/system/files.ts';
import { slicesOf } from '../../../base/system/pace.ts';
import { isLargeFile, LARGE_FILE, type RawChange, type RawEntry } from '../../../vcs/contract/history.ts';
import { findIn } from '../../../vcs/large-files/stored.ts';
import { hasLfs, lfsStore } from '../repo/lfs-objects.ts';
import type { Files } from './files.ts';
import type { Objects } from './objects.ts';
import type { Source } from './processes.ts';

/** Of a pointer without `ext-` lines. One that has them is shown as it is, since only the client can decode its object. */
const LONGEST_POINTER = 150;
const CHANGES_AT_ONCE = 1000;

/** The second repository of a comparison, whose objects folder is the alternate. */
const otherDirOf = ({ alternate, keptLargeFiles }: Source): string[] =>
  alternate && !keptLargeFiles ? [dirname(alternate)] : [];

async function mayHaveObjects(source: Source): Promise<boolean> {
  for (const gitDir of [source.gitDir, ...otherDirOf(source)]) if (await hasLfs(gitDir)) return true;
  return source.keptLargeFiles !== undefined && exists(source.keptLargeFiles);
}

async function findObject(source: Source, oid: string): Promise<string | undefined> {
  const paths = [source.gitDir, ...otherDirOf(source)].map((gitDir) => lfsStore(gitDir).pathOf(oid));
  if (source.keptLargeFiles) paths.push(join(source.keptLargeFiles, oid));
  return (await findIn(() => paths, oid))?.path;
}

async function requireObject(source: Source, contentId: string): Promise<string> {
  const path = await findObject(source, contentId.slice(LARGE_FILE.length));
  if (path === undefined) throw new AppError('not_found', 'this repository has no such LFS object');
  return path;
}

/** Shows files as a checkout has them: an LFS pointer is replaced by its object, if the repository holds that. */
export class LfsContents {
  readonly #files: Files;
  readonly #objects: Objects;

  constructor(files: Files, objects: Objects) {
    this.#files = files;
    this.#objects = objects;
  }

  async resolve(source: Source, entries: RawEntry[]): Promise<RawEntry[]> {
    if (!(await mayHaveObjects(source))) return entries;
    const isFile = ({ kind }: RawEntry): boolean => kind === 'file' || kind === 'executable';
    const blobs = entries.filter(isFile).map(({ contentId }) => contentId);
    const sizes = await this.#files.sizes(source, blobs);
    const small = blobs.filter((_, at) => sizes[at]! >= POINTER_BYTES.least && sizes[at]! <= LONGEST_POINTER);
    const large = new Map<string, string>();
    for (const [at, content] of (await this.#objects.contents(source, small, LONGEST_POINTER)).entries()) {
      const pointer = parsePointer(content.toString('latin1'));
      if (pointer && !pointer.hasExtensions && (await findObject(source, pointer.digest)))
        large.set(small[at]!, LARGE_FILE + pointer.digest);
    }
    return entries.map((entry) =>
      isFile(entry) ? { ...entry, contentId: large.get(entry.contentId) ?? entry.contentId } : entry,
    );
  }

  async resolveChanges(source: Source, changes: RawChange[]): Promise<RawChange[]> {
    if (!(await mayHaveObjects(source))) return changes;
    const resolved: RawChange[] = [];
    for (const slice of slicesOf(changes, CHANGES_AT_ONCE)) {
      const sides = slice.flatMap(({ before, after }) => [before, after].filter((side) => side !== null));
      const entries = (await this.resolve(source, sides)).values();
      const next = (side: RawEntry | null): RawEntry | null => side && entries.next().value!;
      for (const { status, before, after } of slice)
        resolved.push({ status, before: next(before), after: next(after) });
    }
    return resolved;
  }

  async sizes(source: Source, contentIds: string[]): Promise<number[]> {
    const blobIds = contentIds.filter((id) => !isLargeFile(id));
    const blobSizes = (await this.#files.sizes(source, blobIds)).values();
    const sizes: number[] = [];
    for (const id of contentIds)
      sizes.push(
        isLargeFile(id) ? (await stat(await requireObject(source, id))).size : blobSizes.next().value!,
      );
    return sizes;
  }

  async contents(source: Source, contentIds: string[]): Promise<Buffer[]> {
    const blobIds = contentIds.filter((id) => !isLargeFile(id));
    const blobs = (await this.#objects.contents(source, blobIds, Infinity)).values();
    const contents: Buffer[] = [];
    for (const id of contentIds)
      contents.push(isLargeFile(id) ? await buffer(this.read(source, id)) : blobs.next().value!);
    return contents;
  }

  async *read(source: Source, contentId: string): AsyncGenerator<Buffer> {
    yield* isLargeFile(contentId)
      ? createReadStream(await requireObject(source, contentId), { highWaterMark: MiB / 4 })
      : this.#files.read(source, contentId);
  }
}
