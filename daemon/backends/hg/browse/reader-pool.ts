import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { KeyedLimiter, Limiter, type Release } from '../../../base/system/limiter.ts';
import { ProcessPool } from '../../../base/system/process-pool.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import { failureToError } from '../process/failure.ts';
import { HgProcess } from '../process/process.ts';
import type { Ending } from '../process/tasks.ts';
import type { Call } from './calls.ts';

export type ReaderParts = Pick<BackendParts, 'settings' | 'scratchDir' | 'memory'>;

const MOST_QUICK = 4;
const MOST_SLOW = 2;
const MOST_IDLE = 4;
const IDLE_MS = 45_000;
/** Python does not give memory back, so a process that grew past this is replaced. */
const MOST_RESIDENT = 256 * MiB;
const DEADLINE_SECONDS = 120;
/** How long a call waits for the process that has its repository open, before another one opens it too. */
const PATIENCE_MS = 150;
/** A stream that ends within this is taken whole, and its process is free before the caller reads. */
const TAKEN_AT_ONCE = 2 * MiB;

/** These can take long on any repository, and must not hold up the others. */
const SLOW_CALLS = new Set<Call['name']>(['blame', 'activity', 'rawDiff', 'patch']);

interface Reader {
  process: HgProcess;
  /** The repositories that it has probably open, the latest last. */
  recent: string[];
}

const keyOf = ({ places }: Call): string => places.map(({ path }) => path).join('\0');

/** Mercurial processes that only read history. None runs until it is needed. */
export class ReaderPool {
  readonly #parts: ReaderParts;
  readonly #quick = new Limiter(MOST_QUICK);
  readonly #slow = new Limiter(MOST_SLOW);
  readonly #turns = new KeyedLimiter<string>(1);
  readonly #pool = new ProcessPool<Reader>({ mostIdle: MOST_IDLE, idleMs: IDLE_MS });

  constructor(parts: ReaderParts) {
    this.#parts = parts;
  }

  async ask(call: Call): Promise<unknown> {
    return (await this.#begin(call)).ending?.value;
  }

  /** A long stream has its process to itself, outside the lanes. For a client, call it through `Downloads`. */
  async *stream(call: Call): AsyncGenerator<Buffer> {
    const { reader, chunks, ending } = await this.#begin(call);
    if (ending) return yield* chunks;
    let isAtWork = true;
    try {
      yield* chunks.splice(0);
      for (;;) {
        const message = await this.#inTime(reader, () => nextOf(reader));
        if (Buffer.isBuffer(message)) {
          yield message;
        } else {
          isAtWork = false;
          return this.#finish(reader, message);
        }
      }
    } finally {
      if (isAtWork) this.#pool.retire(reader);
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  /** Without an `ending` there is more to come, and the process is the caller's. */
  async #begin(call: Call): Promise<{ reader: Reader; chunks: Buffer[]; ending?: Ending }> {
    const leave = await this.#enter(call);
    try {
      const reader = this.#take(keyOf(call));
      const chunks: Buffer[] = [];
      reader.process.send(call);
      const ending = await this.#inTime(reader, async () => {
        for (let size = 0; size < TAKEN_AT_ONCE;) {
          const message = await nextOf(reader);
          if (!Buffer.isBuffer(message)) return message;
          chunks.push(message);
          size += message.length;
        }
        return undefined;
      });
      if (ending) this.#finish(reader, ending);
      return { reader, chunks, ending };
    } finally {
      leave();
    }
  }

  async #enter(call: Call): Promise<() => void> {
    const isSlow = SLOW_CALLS.has(call.name);
    const lane = isSlow ? this.#slow : this.#quick;
    const endTurn = isSlow ? undefined : await this.#awaitTurn(keyOf(call));
    const release = await lane.take();
    return () => {
      release();
      endTurn?.();
    };
  }

  /** The calls of one page come together, and are served sooner one by one than by cold processes. */
  #awaitTurn(key: string): Promise<Release | undefined> {
    const patience = this.#turns.isIdle(key) ? undefined : AbortSignal.timeout(PATIENCE_MS);
    return this.#turns.take(key, patience).catch(() => undefined);
  }

  async #inTime<Result>(reader: Reader, work: () => Promise<Result>): Promise<Result> {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      this.#pool.retire(reader);
    }, DEADLINE_SECONDS * 1000);
    try {
      return await work();
    } catch (error) {
      this.#pool.retire(reader);
      this.#refuseIfClosed();
      if (!isLate) throw error;
      throw new AppError('unavailable', `Mercurial took over ${DEADLINE_SECONDS} seconds to read this`);
    } finally {
      clearTimeout(timer);
    }
  }

  #take(key: string): Reader {
    this.#refuseIfClosed();
    const reader =
      this.#pool.takeIdle(({ recent }) => recent.includes(key)) ?? this.#pool.takeIdle() ?? this.#start();
    reader.recent = [...reader.recent.filter((other) => other !== key).slice(-7), key];
    return reader;
  }

  #start(): Reader {
    const reader = { process: new HgProcess(this.#parts), recent: [] };
    reader.process.send({ kind: 'browse', path: '' });
    return this.#pool.add(reader);
  }

  #finish(reader: Reader, { memory, failure }: Ending): void {
    if (memory > MOST_RESIDENT) this.#pool.retire(reader);
    else this.#pool.park(reader);
    if (failure) throw failureToError(failure, this.#parts.settings);
  }

  #refuseIfClosed(): void {
    if (this.#pool.isClosed) throw new AppError('unavailable', 'the server is stopping');
  }
}

async function nextOf({ process }: Reader): Promise<Buffer | Ending> {
  for (;;) {
    const message = await process.receive();
    if (message.kind === 'data') return message.bytes;
    if (message.kind === 'end') return message;
  }
}
