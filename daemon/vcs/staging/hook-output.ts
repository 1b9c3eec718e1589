import { MiB } from '../../../schemas/units.ts';

const MOST_BYTES = MiB;

/** Collects what a push prints, where it cannot be sent on at once. */
export class HookOutput {
  readonly #chunks: Buffer[] = [];
  #bytes = 0;

  readonly add = (bytes: Buffer): void => {
    if (this.#bytes < MOST_BYTES) this.#chunks.push(bytes);
    this.#bytes += bytes.length;
  };

  /** Whole lines: what has come since the last call. */
  take(): string {
    const text = Buffer.concat(this.#chunks.splice(0)).toString();
    this.#bytes = 0;
    return text === '' || text.endsWith('\n') ? text : `${text}\n`;
  }
}
