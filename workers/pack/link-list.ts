import { randomUUID } from 'node:crypto';
import { appendFileSync, closeSync, fstatSync, openSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { free } from '../buffers/free.ts';
import { readFully } from './file-io.ts';
import { idLengthOf } from './format.ts';
import { copyWords, grown, viewOf } from './memory.ts';
import type { Links, PackSetup } from './tasks.ts';

const FIRST_LINKS = 256;
/** More than this go to a file, in blocks of this many. One tree can have millions. */
const BLOCK_LINKS = 32_768;

export function checkLinkCount({ limits }: PackSetup, count: number): void {
  const setting = 'max_push_objects';
  // A small push may well name more objects than a low limit lets it bring.
  const most = Math.max(limits[setting], 2 ** 20);
  if (count <= most) return;
  const message = `the push names more than ${most} objects that it has not sent (server setting ${setting})`;
  throw new AppError('limit_exceeded', message, { setting });
}

/** Collects links. Each is an id, then one byte for the type that the object must have. */
export class LinkList {
  readonly #setup: PackSetup;
  readonly #idLength: number;
  #bytes: Uint8Array<ArrayBuffer>;
  #view: DataView;
  #end = 0;
  #file: string | undefined;
  #inFile = 0;

  constructor(setup: PackSetup) {
    this.#setup = setup;
    this.#idLength = idLengthOf(setup.objectFormat);
    this.#bytes = new Uint8Array(FIRST_LINKS * (this.#idLength + 1));
    this.#view = viewOf(this.#bytes);
  }

  add(type: number, source: DataView, at: number): void {
    if (this.#end === this.#bytes.length) this.#makeRoom();
    copyWords(source, at, this.#view, this.#end, this.#idLength);
    this.#view.setUint8(this.#end + this.#idLength, type);
    this.#end += this.#idLength + 1;
  }

  /** Empties the list. Pass the result to `readLinks`, which removes its file. */
  take(): Links {
    const links = { file: this.#file, bytes: this.#bytes.slice(0, this.#end) };
    this.#file = undefined;
    this.#end = this.#inFile = 0;
    return links;
  }

  close(): void {
    free(this.#bytes.buffer);
  }

  #makeRoom(): void {
    if (this.#end < BLOCK_LINKS * (this.#idLength + 1)) {
      this.#bytes = grown(this.#bytes, 2 * this.#end);
      this.#view = viewOf(this.#bytes);
      return;
    }
    checkLinkCount(this.#setup, (this.#inFile += BLOCK_LINKS));
    appendFileSync((this.#file ??= join(this.#setup.quarantineDir, `links-${randomUUID()}`)), this.#bytes);
    this.#end = 0;
  }
}

/** The links in blocks, each valid until the next. */
export function* readLinks({ file, bytes }: Links, idLength: number): Generator<DataView> {
  if (file !== undefined) {
    const fd = openSync(file, 'r');
    try {
      unlinkSync(file);
      const block = new Uint8Array(BLOCK_LINKS * (idLength + 1));
      for (let at = 0, { size } = fstatSync(fd); at < size; at += block.length) {
        readFully(fd, at, block);
        yield viewOf(block);
      }
    } finally {
      closeSync(fd);
    }
  }
  yield viewOf(bytes);
}
