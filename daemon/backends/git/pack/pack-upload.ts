import { MiB } from '../../../../schemas/units.ts';
import type { ByteReader } from '../../../base/system/byte-reader.ts';
import type { PackFiles } from './pack-files.ts';

/** Reading pauses while this much waits for the disk. */
const MOST_UNWRITTEN = MiB;

/** Writes a pack to its file at the sender's pace, whether or not the indexer has the memory to follow. */
export class PackUpload {
  /** The bytes in the file. */
  written = 0;
  /** The file has them all. */
  hasEnded = false;
  readonly #files: PackFiles;
  readonly #onChange: () => void;
  #unwritten: Buffer[] = [];
  #unwrittenBytes = 0;
  #writing: Promise<void> | undefined;
  #isStopped = false;
  #onRoom = (): void => {};

  constructor(files: PackFiles, onChange: () => void) {
    this.#files = files;
    this.#onChange = onChange;
  }

  /** Resolves when the source has ended, or `stop` was called. */
  receive(source: ByteReader): Promise<void> {
    // A failed write must not wait for the client's next bytes.
    return new Promise((resolve, reject) => void this.#read(source, reject).then(resolve, reject));
  }

  /** A read that is under way cannot be taken back; its bytes are dropped. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#writing;
  }

  async #read(source: ByteReader, onFailure: (error: unknown) => void): Promise<void> {
    const fail = (error: unknown): void => {
      this.#isStopped = true;
      onFailure(error);
    };
    while (!this.#isStopped) {
      const bytes = await source.read();
      if (!bytes || this.#isStopped) break;
      this.#unwritten.push(bytes);
      this.#unwrittenBytes += bytes.length;
      this.#writing ??= this.#write().catch(fail);
      if (this.#unwrittenBytes >= MOST_UNWRITTEN)
        await new Promise<void>((resolve) => (this.#onRoom = resolve));
    }
    await this.#writing;
    this.hasEnded = !this.#isStopped;
    this.#onChange();
  }

  /** What arrives during one write goes into the next. */
  async #write(): Promise<void> {
    while (this.#unwritten.length > 0 && !this.#isStopped) {
      const [chunks, length] = [this.#unwritten, this.#unwrittenBytes];
      this.#unwritten = [];
      this.#unwrittenBytes = 0;
      this.#onRoom();
      await this.#files.append(chunks, length);
      this.written += length;
      this.#onChange();
    }
    this.#writing = undefined;
  }
}
