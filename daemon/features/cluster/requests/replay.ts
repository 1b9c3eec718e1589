import { AppError } from '../../../../schemas/errors.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { Scope } from '../scopes/scopes.ts';

/** Keeps what a request's attempt on this node reads, for the case that it must start again on the leader. */
export class Replay {
  readonly #source: ByteReader;
  readonly #limit: number;
  /** Undefined once the request cannot start again: it has begun to write, has gone to the leader, or is too long. */
  #kept: Buffer[] | undefined = [];
  #keptBytes = 0;
  /** An attempt that was given up may have left a read behind, whose bytes the next one must get. */
  #reading: Promise<Buffer | undefined> | undefined;

  constructor(source: ByteReader, limit: number) {
    this.#source = source;
    this.#limit = limit;
  }

  /** Reads from the start. Without a scope, nothing more is kept. */
  reader(scope?: Scope): ByteReader {
    if (!this.#kept) throw new AppError('unavailable', "the cluster's leader has changed; try again");
    return new ByteReader(this.#read(scope));
  }

  async *#read(scope: Scope | undefined): AsyncGenerator<Buffer> {
    for (let next = 0; ;) {
      if (scope?.needsLeader) throw new AppError('cancelled', 'the request goes to the leader');
      const kept = this.#kept?.[next];
      if (kept) {
        next++;
        yield kept;
        continue;
      }
      const chunk = await (this.#reading ??= this.#readSource(scope));
      if (!chunk) return;
      if (!this.#kept) yield chunk;
    }
  }

  async #readSource(scope: Scope | undefined): Promise<Buffer | undefined> {
    const chunk = await this.#source.read();
    this.#reading = undefined;
    this.#keptBytes += chunk?.length ?? 0;
    const isTooLate = !scope || scope.writesSince !== undefined || this.#keptBytes > this.#limit;
    if (chunk && isTooLate && !scope?.needsLeader) this.#kept = undefined;
    if (chunk) this.#kept?.push(chunk);
    return chunk;
  }
}
