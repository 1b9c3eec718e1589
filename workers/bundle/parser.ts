import { AppError } from '../../schemas/errors.ts';

/** A parsing step. It yields when it has run out of bytes. */
export type Parsing<Result = void> = Generator<void, Result, void>;

export function corrupt(why: string): AppError {
  return new AppError('corrupt_input', `the bundle is damaged: ${why}`);
}

export function cutShort(): AppError {
  return new AppError('corrupt_input', 'the bundle is cut short');
}

/** Lets a format be written as straight-line code although its bytes arrive in arbitrary chunks. */
export class Parser {
  #chunk: Buffer = Buffer.alloc(0);
  #offset = 0;
  #done = false;
  readonly #steps: Parsing;

  constructor(parse: (input: Parser) => Parsing) {
    this.#steps = parse(this);
  }

  write(chunk: Buffer): void {
    this.#chunk = chunk;
    this.#offset = 0;
    this.#done ||= this.#steps.next().done === true;
    if (this.#offset < chunk.length) throw corrupt('data follows its end');
  }

  end(): void {
    if (!this.#done) throw cutShort();
  }

  /** Hands the next `length` bytes to `sink`, piece by piece. */
  *stream(length: number, sink: (piece: Buffer) => void): Parsing {
    for (let missing = length; missing > 0;) {
      while (this.#offset === this.#chunk.length) yield;
      const piece = this.#chunk.subarray(this.#offset, this.#offset + missing);
      this.#offset += piece.length;
      missing -= piece.length;
      sink(piece);
    }
  }

  /** The caller bounds `length`. */
  *take(length: number): Parsing<Buffer> {
    if (this.#offset + length <= this.#chunk.length) {
      return this.#chunk.subarray(this.#offset, (this.#offset += length));
    }
    const pieces: Buffer[] = [];
    yield* this.stream(length, (piece) => pieces.push(piece));
    return Buffer.concat(pieces);
  }

  /** Signed and big-endian, as all lengths in bundles are. */
  *int32(): Parsing<number> {
    return (yield* this.take(4)).readInt32BE();
  }
}
