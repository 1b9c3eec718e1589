import type { Stats } from 'node:fs';
import { type FileHandle, open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { KiB } from '../../../../schemas/units.ts';
import { PART_BYTES, PARTS_AT_ONCE } from '../objects/objects.ts';
import type { Extent } from './manifest.ts';

const POLL_MS = 50;
/** The end of a growing file may still change: a pack's checksum is cut off again when the pack is thin. */
const UNSETTLED_END = KiB;

interface Growing {
  /** While it is open, no other file can get its inode. */
  handle: FileHandle;
  /** By their number. Undefined for one that failed, and for the first, whose header may change. */
  parts: Promise<Extent | undefined>[];
  isWhole: boolean;
}

interface Senders {
  part(file: FileHandle, position: number, length: number): Promise<Extent>;
  wholeFiles(files: [path: string, stats: Stats][]): Promise<unknown>;
}

/** Uploads the files of a push while they arrive, so that little is left after its last byte. */
export class GrowingFiles {
  readonly #senders: Senders;
  /** By inode, which stays when the file is moved into the repository. */
  readonly #files = new Map<number, Growing>();
  readonly #paths: string[] = [];
  readonly #done = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #round = Promise.resolve();
  #isOver = false;

  constructor(senders: Senders) {
    this.#senders = senders;
  }

  follow(path: string): void {
    this.#paths.push(path);
    this.#timer ??= setTimeout(() => void (this.#round = this.#look()), POLL_MS);
  }

  /** The parts that are sent, or on their way. No more are begun. */
  takeParts({ ino }: Stats): Growing['parts'] {
    const file = this.#files.get(ino);
    if (file) file.isWhole = true;
    return file?.parts ?? [];
  }

  /** Resolves once nothing is on its way. */
  stop(): Promise<void> {
    this.#isOver = true;
    clearTimeout(this.#timer);
    return this.#round;
  }

  async close(): Promise<void> {
    await this.stop();
    await Promise.allSettled([...this.#files.values()].map(({ handle }) => handle.close()));
  }

  /** Whatever fails here is sent again, and reported, when the file is whole. */
  async #look(): Promise<void> {
    for (const path of this.#paths) await this.#send(path).catch(() => {});
    if (!this.#isOver) this.#timer?.refresh();
  }

  async #send(path: string): Promise<void> {
    const stats = await stat(path);
    if (stats.isFile()) return this.#sendParts(path, stats);
    const paths = (await readdir(path))
      .map((name) => join(path, name))
      .filter((each) => !this.#done.has(each));
    const files = await Promise.all(
      paths.map(async (each): Promise<[string, Stats]> => [each, await stat(each)]),
    );
    // Mercurial's staged revlogs are written one after the other, beside a list of them: only the newest two still grow.
    const finished = files.sort(([, one], [, other]) => other.mtimeMs - one.mtimeMs).splice(2);
    for (const [each] of finished) this.#done.add(each);
    await this.#senders.wholeFiles(finished);
    for (const [each, found] of files) await this.#sendParts(each, found);
  }

  async #sendParts(path: string, { ino, size }: Stats): Promise<void> {
    const settledParts = Math.floor((size - UNSETTLED_END) / PART_BYTES);
    if (settledParts < 2 || this.#isOver) return;
    if (!this.#files.has(ino)) {
      const handle = await open(path);
      this.#files.set((await handle.stat()).ino, {
        handle,
        parts: [Promise.resolve(undefined)],
        isWhole: false,
      });
    }
    const file = this.#files.get(ino);
    while (file && !file.isWhole && !this.#isOver && file.parts.length < settledParts) {
      const { handle, parts } = file;
      parts.push(this.#senders.part(handle, parts.length * PART_BYTES, PART_BYTES).catch(() => undefined));
      await parts.at(1 - PARTS_AT_ONCE);
    }
    await Promise.all(file?.parts.slice(-PARTS_AT_ONCE) ?? []);
  }
}
