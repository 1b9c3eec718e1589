/*
 * The folder of finished revlogs, which daemon/backends/hg/extension/adopting.py reads. Its file `list` has for each:
 *
 *   size     field
 *      4     length of the file's name; the manifest has none, and comes first
 *      4     number of revisions
 *      4     length of the data here, or -1 if it is in a file that is named by this revlog's position in the list
 *      4     1 if the bundle has further revisions of the file, otherwise 0
 *      n     name
 *   84 each  an index entry and the node of its changeset
 *      n     data
 */
import { mkdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { MiB } from '../../schemas/units.ts';
import { ChunkEncoder } from './chunks.ts';
import { int32, OutputFile } from './output-file.ts';

/** More data gets a file of its own, which Mercurial takes over without a copy. */
const MOST_LISTED_DATA = MiB;
const FLUSH_EVERY = 16 * MiB;

export class Stage {
  readonly chunks = new ChunkEncoder();
  revlogs = 0;
  readonly #folder: string;
  #list: OutputFile | undefined;
  /** The data of the present revlog is in one of these. */
  #pieces: Buffer[] = [];
  #dataFile: OutputFile | undefined;
  #unflushed = 0;
  #flushing = Promise.resolve();

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Keeps `piece`, which must not change. */
  writeData(piece: Buffer): void {
    this.#unflushed += piece.length;
    if (this.#dataFile) {
      this.#dataFile.write(piece);
      if (this.#unflushed >= FLUSH_EVERY) this.#flushEarly(this.#dataFile);
      return;
    }
    this.#pieces.push(piece);
    if (this.#unflushed <= MOST_LISTED_DATA) return;
    this.#dataFile = this.#create(String(this.revlogs));
    for (const held of this.#pieces.splice(0)) this.#dataFile.write(held);
  }

  /** Ends the present revlog. */
  addRevlog(name: Buffer, records: Buffer[], isContinued: boolean): void {
    const list = (this.#list ??= this.#create('list'));
    const dataBytes = this.#dataFile ? -1 : this.#unflushed;
    for (const field of [name.length, records.length, dataBytes, Number(isContinued)])
      list.write(int32(field));
    for (const piece of [name, ...records, ...this.#pieces.splice(0)]) list.write(piece);
    if (this.#dataFile) this.#flushEarly(this.#dataFile);
    this.#dataFile?.close();
    this.#dataFile = undefined;
    this.#unflushed = 0;
    this.revlogs++;
  }

  async finish(): Promise<void> {
    this.#list?.flush();
    await this.#flushing;
  }

  close(): void {
    for (const part of [this.#list, this.#dataFile, this.chunks]) part?.close();
  }

  #create(name: string): OutputFile {
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    return new OutputFile(join(this.#folder, name));
  }

  /**
   * Starts a sync now, so that little is left after the upload. A failed write is reported only once, so
   * `finish` rethrows it.
   */
  #flushEarly(file: OutputFile): void {
    file.flush();
    this.#unflushed = 0;
    this.#flushing = this.#flushing.then(async () => {
      const handle = await open(file.path);
      await handle.datasync().finally(() => handle.close());
    });
    this.#flushing.catch(() => {});
  }
}
