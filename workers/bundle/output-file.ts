import { closeSync, openSync } from 'node:fs';
import { KiB } from '../../schemas/units.ts';
import { writeFully } from '../pack/file-io.ts';

const BUFFER_BYTES = 256 * KiB;

export function int32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeInt32BE(value);
  return bytes;
}

/** Gathers small pieces into few large ones. What it passes on is valid only during the call. */
export class BufferedWriter {
  readonly #bytes = Buffer.allocUnsafe(BUFFER_BYTES);
  readonly #sink: (bytes: Buffer) => void;
  #length = 0;

  constructor(sink: (bytes: Buffer) => void) {
    this.#sink = sink;
  }

  readonly write = (piece: Buffer): void => {
    if (this.#length + piece.length > BUFFER_BYTES) this.flush();
    if (piece.length >= BUFFER_BYTES) return this.#sink(piece);
    this.#bytes.set(piece, this.#length);
    this.#length += piece.length;
  };

  flush(): void {
    if (this.#length > 0) this.#sink(this.#bytes.subarray(0, this.#length));
    this.#length = 0;
  }
}

/** A new file, written from start to end. */
export class OutputFile {
  readonly path: string;
  readonly #descriptor: number;
  readonly #pending = new BufferedWriter((bytes) => {
    writeFully(this.#descriptor, this.#written, bytes);
    this.#written += bytes.length;
  });
  #written = 0;

  readonly write = this.#pending.write;

  constructor(path: string) {
    this.path = path;
    this.#descriptor = openSync(path, 'wx', 0o600);
  }

  flush(): void {
    this.#pending.flush();
  }

  /** Drops what was not flushed. */
  close(): void {
    closeSync(this.#descriptor);
  }
}
