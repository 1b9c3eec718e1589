import { closeSync, ftruncateSync } from 'node:fs';
import { KiB } from '../../schemas/units.ts';
import { openNameless, readFully, writeFully } from './file-io.ts';

const BUFFER_BYTES = 64 * KiB;

/** A nameless file that only grows, for bytes that do not fit in memory. */
export class SpillFile {
  readonly #fd: number;
  readonly #buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  #written = 0;
  #buffered = 0;

  constructor(folder: string) {
    this.#fd = openNameless(folder, 'spill');
  }

  get length(): number {
    return this.#written + this.#buffered;
  }

  /** Returns where the bytes went. */
  append(bytes: Uint8Array): number {
    const position = this.length;
    if (this.#buffered + bytes.length > BUFFER_BYTES) this.#flush();
    if (bytes.length > BUFFER_BYTES) {
      writeFully(this.#fd, position, bytes);
      this.#written += bytes.length;
    } else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
    return position;
  }

  read(position: number, target: Uint8Array, start: number, end: number): void {
    if (position + end - start > this.#written) this.#flush();
    readFully(this.#fd, position, target, start, end);
  }

  clear(): void {
    ftruncateSync(this.#fd);
    this.#written = this.#buffered = 0;
  }

  close(): void {
    closeSync(this.#fd);
  }

  #flush(): void {
    writeFully(this.#fd, this.#written, this.#buffer.subarray(0, this.#buffered));
    this.#written += this.#buffered;
    this.#buffered = 0;
  }
}

/**
 * An object as a list of extents of a spill file. The result of a delta shares the extents of its base,
 * so a small edit of a huge file writes only the edit.
 */
export class SpilledObject {
  readonly type: number;
  size = 0;
  readonly #file: SpillFile;
  /** Where each extent starts in the object, and in the file. */
  readonly #starts: number[] = [];
  readonly #positions: number[] = [];

  constructor(type: number, file: SpillFile) {
    this.type = type;
    this.#file = file;
  }

  get extents(): number {
    return this.#starts.length;
  }

  appendBytes(bytes: Uint8Array): void {
    this.#appendExtent(this.#file.append(bytes), bytes.length);
  }

  appendRange(source: SpilledObject, from: number, length: number): void {
    source.#eachExtent(from, length, (position, part) => this.#appendExtent(position, part));
  }

  /** Fills `target` with the content from `from` on. */
  read(from: number, target: Uint8Array): void {
    let at = 0;
    this.#eachExtent(from, target.length, (position, part) =>
      this.#file.read(position, target, at, (at += part)),
    );
  }

  #appendExtent(position: number, length: number): void {
    const last = this.extents - 1;
    const continuesLast = last >= 0 && this.#positions[last]! + this.size - this.#starts[last]! === position;
    if (!continuesLast && length > 0) {
      this.#starts.push(this.size);
      this.#positions.push(position);
    }
    this.size += length;
  }

  #eachExtent(from: number, length: number, visit: (position: number, length: number) => void): void {
    const starts = this.#starts;
    let extent = 0;
    for (let high = starts.length - 1; extent < high;) {
      const middle = (extent + high + 1) >> 1;
      if (starts[middle]! <= from) extent = middle;
      else high = middle - 1;
    }
    for (let at = from; at < from + length; extent++) {
      const end = Math.min(from + length, starts[extent + 1] ?? this.size);
      visit(this.#positions[extent]! + at - starts[extent]!, end - at);
      at = end;
    }
  }
}
