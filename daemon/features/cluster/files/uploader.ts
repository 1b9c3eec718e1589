import { hash } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { unlessGone } from '../../../base/system/files.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { type Objects, PART_BYTES, PARTS_AT_ONCE } from '../objects/objects.ts';
import { ChangedMeanwhile } from './differences.ts';
import { GrowingFiles } from './growing-files.ts';
import { type Content, type Extent, versionOf } from './manifest.ts';

const INLINE_BYTES = 256;
const TAIL_BYTES = 4 * KiB;
/** Less than this shares an object with other files of the same change. */
const OWN_OBJECT_BYTES = MiB;

export interface Source {
  path: string | Buffer;
  stats: Stats;
  /** For a file that grows: what the log has of it, if anything. */
  growth?: { before: Content | undefined } | undefined;
  /** The content of a hard link of it. */
  twin?: Content | undefined;
}

/** Small pieces that are gathered for one object. Their extents get its key once it is written. */
interface Batch {
  pieces: Buffer[];
  extents: Extent[];
  length: number;
}

const identityOf = (stats: Stats): string => `${stats.ino} ${stats.size} ${stats.mtimeMs}`;

/** On this thread, which is quicker for the many small files that were just written. */
function readSmall({ path, stats }: Source, start: number, end: number): Buffer {
  const descriptor = unlessGone(() => openSync(path, 'r'));
  if (descriptor === undefined) throw new ChangedMeanwhile();
  try {
    const bytes = Buffer.allocUnsafe(end - start);
    if (
      fstatSync(descriptor).ino === stats.ino &&
      readSync(descriptor, bytes, { position: start }) === bytes.length
    )
      return bytes;
    throw new ChangedMeanwhile();
  } finally {
    closeSync(descriptor);
  }
}

const tailOf = (source: Source, size: number): Bytes =>
  hash('sha1', readSmall(source, Math.max(0, size - TAIL_BYTES), size), 'base64url');

/**
 * The extents of an earlier version to keep, when `added` bytes follow it. The others are sent again with those, as in
 * a binary counter, so that a file that grows a million times has few extents and each byte is sent only a few times.
 */
export function extentsToKeep(extents: Extent[], added: number): Extent[] {
  const kept = [...extents];
  for (let resent = added; kept.length > 0 && added > 0; resent += kept.pop()![2]) {
    const [, , length] = kept.at(-1)!;
    if (length > 2 * resent || length + resent > PART_BYTES) break;
  }
  return kept;
}

/** Puts the content of one change's files in the object store, each only once. */
export class Uploader {
  /** The objects that it has written, or that the contents which it gave name. */
  readonly keys = new Set<string>();
  readonly growing = new GrowingFiles({
    part: (file, position, length) => this.#sendPart(file, position, length),
    wholeFiles: (files) => this.#send(files.map(([path, stats]) => ({ path, stats }))),
  });
  /** When it last saw the store take a write. */
  wroteAt = -Infinity;
  readonly #objects: Objects;
  readonly #epoch: number;
  /** By `identityOf`, so that a file is not sent again after it has moved into the repository. */
  readonly #sent = new Map<string, Content>();

  constructor(objects: Objects, epoch: number) {
    this.#objects = objects;
    this.#epoch = epoch;
  }

  /** In the order of the sources. */
  async contentsOf(sources: Source[]): Promise<Content[]> {
    if (sources.length > 0) await this.growing.stop();
    return this.#send(sources);
  }

  async #send(sources: Source[]): Promise<Content[]> {
    const contents: Content[] = [];
    const sending: Promise<unknown>[] = [];
    let batch: Batch = { pieces: [], extents: [], length: 0 };
    /** Resolves once the upload that began `PARTS_AT_ONCE` before this one has ended. */
    const enqueue = async (work: Promise<unknown>): Promise<void> => {
      work.catch(() => {});
      await sending[sending.push(work) - 1 - PARTS_AT_ONCE];
    };
    const sendBatch = (): Promise<void> => {
      const full = batch;
      batch = { pieces: [], extents: [], length: 0 };
      return enqueue(this.#sendBatch(full));
    };
    try {
      for (const source of sources) {
        if (isSliceOver()) await giveWay();
        const { content, missing } = this.#plan(source);
        contents.push(content);
        if (missing >= OWN_OBJECT_BYTES) await enqueue(this.#sendLarge(source, content, missing));
        else if (missing > 0) {
          if (batch.length + missing > PART_BYTES) await sendBatch();
          const extent: Extent = ['', batch.length, missing];
          batch.pieces.push(readSmall(source, content.size - missing, content.size));
          batch.extents.push(extent);
          batch.length += missing;
          content.extents.push(extent);
        }
      }
      if (batch.length > 0) await sendBatch();
    } finally {
      await allDone(sending);
    }
    for (const [at, { stats }] of sources.entries())
      if (!contents[at]!.inline) this.#sent.set(identityOf(stats), contents[at]!);
    return contents;
  }

  /** The content as far as it is stored already, and how many bytes at its end are not. */
  #plan(source: Source): { content: Content; missing: number } {
    const { stats, growth, twin } = source;
    const version = versionOf(stats);
    const { size } = version;
    if (size <= INLINE_BYTES)
      return { content: { ...version, inline: readSmall(source, 0, size), extents: [] }, missing: 0 };
    const sent = this.#sent.get(identityOf(stats));
    const content: Content = { ...version, extents: twin?.extents ?? [], ...sent };
    if (growth) content.tail ??= tailOf(source, size);
    const before = sent || twin ? undefined : growth?.before;
    if (before?.tail && before.size <= size && before.tail === tailOf(source, before.size)) {
      content.appendedTo = { size: before.size, mtime: before.mtime };
      content.extents = extentsToKeep(before.extents, size - before.size);
    }
    let missing = size;
    for (const [key, , length] of content.extents) {
      this.keys.add(key);
      missing -= length;
    }
    return { content, missing };
  }

  async #sendBatch({ pieces, extents, length }: Batch): Promise<void> {
    const key = await this.#write(length, (buffer) =>
      pieces.forEach((piece, at) => buffer.set(piece, extents[at]![1])),
    );
    for (const extent of extents) extent[0] = key;
  }

  async #sendLarge({ path, stats }: Source, content: Content, missing: number): Promise<void> {
    const start = stats.size - missing;
    const early = start === 0 ? this.growing.takeParts(stats) : [];
    const file = await open(path).catch(() => Promise.reject(new ChangedMeanwhile()));
    const parts: Promise<Extent>[] = [];
    try {
      if ((await file.stat()).ino !== stats.ino) throw new ChangedMeanwhile();
      for (let position = start; position < stats.size; position += PART_BYTES) {
        const sent = await early[parts.length];
        const length = Math.min(PART_BYTES, stats.size - position);
        const part = sent ? Promise.resolve(sent) : this.#sendPart(file, position, length);
        part.catch(() => {});
        await parts[parts.push(part) - PARTS_AT_ONCE];
      }
    } finally {
      await allDone(parts).finally(() => file.close());
    }
    content.extents = content.extents.concat(await Promise.all(parts));
  }

  async #sendPart(file: FileHandle, position: number, length: number): Promise<Extent> {
    const fill = async (buffer: Buffer): Promise<void> => {
      if ((await file.read(buffer, 0, length, position)).bytesRead < length) throw new ChangedMeanwhile();
    };
    return [await this.#write(length, fill), 0, length];
  }

  async #write(length: number, fill: (buffer: Buffer) => unknown): Promise<string> {
    const key = await this.#objects.write(this.#epoch, length, fill, (made) => this.keys.add(made));
    this.wroteAt = performance.now();
    return key;
  }
}
