import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { isLargeFile, LARGE_FILE, type RawEntry } from '../../../vcs/contract/history.ts';
import { hasLfs, objectPath, objectSize, pointedTo, POINTER_BYTES } from '../repo/lfs-objects.ts';
import type { Files } from './files.ts';
import type { Objects } from './objects.ts';
import type { Source } from './processes.ts';

/** Shows files as a checkout has them: an LFS pointer is replaced by its object, if the repository holds that. */
export class LfsContents {
  readonly #files: Files;
  readonly #objects: Objects;

  constructor(files: Files, objects: Objects) {
    this.#files = files;
    this.#objects = objects;
  }

  async resolve(source: Source, entries: RawEntry[]): Promise<RawEntry[]> {
    if (!(await hasLfs(source.gitDir))) return entries;
    const isFile = ({ kind }: RawEntry): boolean => kind === 'file' || kind === 'executable';
    const blobs = entries.filter(isFile).map(({ contentId }) => contentId);
    const sizes = await this.#files.sizes(source, blobs);
    const small = blobs.filter(
      (_, at) => sizes[at]! >= POINTER_BYTES.least && sizes[at]! <= POINTER_BYTES.most,
    );
    const large = new Map<string, string>();
    for (const [at, content] of (await this.#objects.contents(source, small, POINTER_BYTES.most)).entries()) {
      const oid = pointedTo(content);
      if (oid && (await objectSize(source.gitDir, oid)) !== undefined)
        large.set(small[at]!, LARGE_FILE + oid);
    }
    return entries.map((entry) =>
      isFile(entry) ? { ...entry, contentId: large.get(entry.contentId) ?? entry.contentId } : entry,
    );
  }

  async sizes(source: Source, contentIds: string[]): Promise<number[]> {
    const blobSizes = (
      await this.#files.sizes(
        source,
        contentIds.filter((id) => !isLargeFile(id)),
      )
    ).values();
    const sizes: number[] = [];
    for (const id of contentIds)
      sizes.push(isLargeFile(id) ? await largeSize(source, id) : blobSizes.next().value!);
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
    if (!isLargeFile(contentId)) {
      yield* this.#files.read(source, contentId);
      return;
    }
    await largeSize(source, contentId);
    yield* createReadStream(objectPath(source.gitDir, contentId.slice(LARGE_FILE.length)), {
      highWaterMark: MiB / 4,
    });
  }
}

async function largeSize({ gitDir }: Source, contentId: string): Promise<number> {
  const size = await objectSize(gitDir, contentId.slice(LARGE_FILE.length));
  if (size === undefined) throw new AppError('not_found', 'this repository has no such LFS object');
  return size;
}
