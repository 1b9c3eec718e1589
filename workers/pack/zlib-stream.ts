import { constants, createDeflate, createInflate, type Deflate, type Inflate } from 'node:zlib';

interface ZlibInternals {
  _handle: {
    onerror: (message: string) => void;
    reset(): void;
    writeSync(
      flush: number,
      input: Uint8Array,
      inputStart: number,
      inputLength: number,
      output: Uint8Array,
      outputStart: number,
      outputLength: number,
    ): void;
  };
  /** After a write: the room left in the output, then the bytes left in the input. */
  _writeState: Uint32Array;
}

/**
 * A zlib stream that is synchronous, reusable and writes into the caller's buffer. No public API of Node
 * is all three, so this drives the handle beneath its streams, and is the only file that does.
 */
export class ZlibStream {
  /** By the last `run`. */
  consumed = 0;
  produced = 0;
  #failure: string | undefined;
  readonly #stream: Inflate | Deflate;
  readonly #handle: ZlibInternals['_handle'];
  readonly #left: Uint32Array;

  constructor(direction: 'inflate' | 'deflate') {
    const options = { windowBits: 15, chunkSize: constants.Z_MIN_CHUNK, level: constants.Z_BEST_SPEED };
    this.#stream = direction === 'inflate' ? createInflate(options) : createDeflate(options);
    const { _handle, _writeState } = this.#stream as Partial<ZlibInternals>;
    if (typeof _handle?.writeSync !== 'function' || !_writeState) {
      throw new Error(`the zlib of Node ${process.version} lacks the synchronous handle`);
    }
    this.#handle = _handle;
    this.#left = _writeState;
    _handle.onerror = (message) => (this.#failure = message);
  }

  reset(): void {
    this.#failure = undefined;
    this.#handle.reset();
  }

  /**
   * Returns zlib's complaint, if it has one. An inflated stream has ended once a run leaves both input
   * and room. Node aborts the process on a range outside its buffer, hence the check.
   */
  run(
    input: Uint8Array,
    inputStart: number,
    inputEnd: number,
    output: Uint8Array,
    outputStart: number,
    outputEnd: number,
    flush: number = constants.Z_NO_FLUSH,
  ): string | undefined {
    const available = inputEnd - inputStart;
    const room = outputEnd - outputStart;
    if (!(available >= 0 && room >= 0 && inputEnd <= input.length && outputEnd <= output.length)) {
      throw new RangeError('a zlib range lies outside its buffer');
    }
    this.#handle.writeSync(flush, input, inputStart, available, output, outputStart, room);
    this.produced = room - this.#left[0]!;
    this.consumed = available - this.#left[1]!;
    return this.#failure;
  }

  close(): void {
    this.#stream.close();
  }
}
