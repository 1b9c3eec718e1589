import { KiB } from '../../schemas/units.ts';
import { appendChecksum, writeFully } from './file-io.ts';
import { idLengthOf } from './format.ts';
import { viewOf } from './memory.ts';
import type { Pacer } from './pacer.ts';
import type { SortedGroup } from './sorted-entries.ts';
import type { PackSetup } from './tasks.ts';

export const INDEX_SIGNATURE = 0xff744f63;
/** An offset from here on goes in the table of 8-byte offsets. */
export const LARGE_OFFSET = 2 ** 31;

const HEAD_LENGTH = 8 + 256 * 4;

/**
 * Writes a version 2 index; see gitformat-pack(5). Integers are big-endian.
 *
 *        8  signature and version
 *    256*4  for each byte, how many ids start with it or a lower one
 *           the ids in order, then the CRC-32 of each entry, then 4 bytes for each offset
 *      n*8  large offsets; the 4 bytes then hold LARGE_OFFSET plus a place in this table
 *           the pack's checksum, then that of the index
 */
export class IndexWriter {
  readonly #fd: number;
  readonly #format: PackSetup['objectFormat'];
  readonly #firstBytes = new Uint32Array(256);
  readonly #ids: Section;
  readonly #crcs: Section;
  readonly #offsets: Section;
  readonly #tail: Section;
  #largeOffsets = 0;

  constructor(fd: number, format: PackSetup['objectFormat'], count: number) {
    this.#fd = fd;
    this.#format = format;
    const idsEnd = HEAD_LENGTH + count * idLengthOf(format);
    this.#ids = new Section(fd, HEAD_LENGTH, count);
    this.#crcs = new Section(fd, idsEnd, count);
    this.#offsets = new Section(fd, idsEnd + 4 * count, count);
    this.#tail = new Section(fd, idsEnd + 8 * count, count);
  }

  add(group: SortedGroup): void {
    const idLength = idLengthOf(this.#format);
    for (let index = 0; index < group.count; index++) {
      const [idAt, offset] = [group.idAt(index), group.offset(index)];
      this.#firstBytes[group.firstByte(index)]!++;
      for (let at = 0; at < idLength; at += 4) this.#ids.word(group.view.getInt32(idAt + at));
      this.#crcs.word(group.crc(index));
      this.#offsets.word(offset < LARGE_OFFSET ? offset : LARGE_OFFSET + this.#largeOffsets++);
      if (offset < LARGE_OFFSET) continue;
      this.#tail.word(Math.floor(offset / 2 ** 32));
      this.#tail.word(offset % 2 ** 32);
    }
  }

  async finish(packChecksum: Uint8Array, pacer: Pacer): Promise<void> {
    const head = new Section(this.#fd, 0, 0);
    head.word(INDEX_SIGNATURE);
    head.word(2);
    let upToHere = 0;
    for (const count of this.#firstBytes) head.word((upToHere += count));
    for (let at = 0; at < packChecksum.length; at += 4) this.#tail.word(viewOf(packChecksum).getUint32(at));
    for (const section of [head, this.#ids, this.#crcs, this.#offsets, this.#tail]) section.flush();
    await appendChecksum(this.#fd, this.#tail.position, this.#format, pacer);
  }
}

/** Writes 32-bit words from one place in a file on. */
class Section {
  position: number;
  readonly #fd: number;
  readonly #buffer: Buffer;
  readonly #view: DataView;
  #buffered = 0;

  constructor(fd: number, position: number, objects: number) {
    this.#fd = fd;
    this.position = position;
    this.#buffer = Buffer.allocUnsafe(objects < 100 ? 2 * KiB : 64 * KiB);
    this.#view = viewOf(this.#buffer);
  }

  word(value: number): void {
    this.#view.setUint32(this.#buffered, value);
    this.#buffered += 4;
    if (this.#buffered === this.#buffer.length) this.flush();
  }

  flush(): void {
    writeFully(this.#fd, this.position, this.#buffer.subarray(0, this.#buffered));
    this.position += this.#buffered;
    this.#buffered = 0;
  }
}
