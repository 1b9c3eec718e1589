import { LRUCache } from 'lru-cache';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { MiB } from '../../../schemas/units.ts';
import { Budget, type Share } from '../../base/system/budget.ts';
import { isSmallerThan } from '../../base/system/folder-size.ts';
import type { Log } from '../../base/system/log.ts';
import { abortWith } from '../../base/system/signals.ts';
import { CloneCache } from './clone-cache.ts';
import { Spool, SpoolSpace } from './spool.ts';

/** All of such a repository is sent within a few seconds. */
export const SMALL_DOWNLOAD = { bytes: 64 * MiB, files: 4000 };
/** How often a client that waits is sent a sign of life. */
export const KEEP_ALIVE_MS = 2000;
/** For each place at work, this many programs may wait for a reader whose spool is full. */
const PAUSED_PER_PLACE = 2;
const SIZE_KEPT_MS = 10_000;

export interface Download {
  /** See `callerOf`. */
  caller: string;
  /** Aborts when the client leaves. */
  signal: AbortSignal;
  /** Whether it is small, or the folder of the repository whose size decides that. */
  size: 'small' | 'large' | { repoPath: string };
  /** Its program also waits for the client's requests, and so counts as paused from the start. */
  isConversation?: boolean | undefined;
}

/** The places for one kind of download. */
export interface Lane {
  /** What to tell a client that waits. */
  readonly notice: string;
  /**
   * Runs `produce` when it has a place, at its own pace, and yields its bytes at the client's. Throws before the
   * first byte if too many downloads are open.
   */
  serve<Result>(
    download: Download,
    produce: (signal: AbortSignal) => AsyncIterable<Buffer, Result>,
  ): AsyncGenerator<Buffer, Result>;
}

interface Places {
  /** For programs that are making a download. */
  working: Budget;
  /** For those that wait for their client, and so use no CPU. */
  paused: Budget;
}

/** Keeps the programs that make downloads few, and does not let them wait for slow readers. */
export class Downloads {
  open = 0;
  readonly space: SpoolSpace;
  /** Undefined if it is switched off. */
  readonly clones: CloneCache | undefined;
  readonly #limit: number;
  readonly #openBy = new Map<string, number>();
  readonly #lanes: Places[] = [];
  readonly #smallRepos = new LRUCache<string, Promise<boolean>>({ max: 1000, ttl: SIZE_KEPT_MS });

  constructor(settings: Settings, log: Log, scratchDir: string) {
    this.clones = settings.clone_cache_size > 0 ? new CloneCache(settings, log, scratchDir) : undefined;
    this.#limit = settings.max_downloads;
    this.space = new SpoolSpace(settings, scratchDir);
  }

  get waiting(): number {
    return this.#lanes.reduce((sum, { working }) => sum + working.waiters, 0);
  }

  /** `setting` is the one that gave the width, if any did. */
  lane(width: number, setting?: keyof Settings): Lane {
    const places = { working: new Budget(width), paused: new Budget(PAUSED_PER_PLACE * width) };
    this.#lanes.push(places);
    return {
      notice: `Waiting for other downloads${setting ? ` (server setting ${setting})` : ''}`,
      serve: (download, produce) => this.#serve(places, download, produce),
    };
  }

  async *#serve<Result>(
    { working, paused }: Places,
    download: Download,
    produce: (signal: AbortSignal) => AsyncIterable<Buffer, Result>,
  ): AsyncGenerator<Buffer, Result> {
    const { caller } = download;
    this.#checkRoom(caller);
    const stop = new AbortController();
    const spool = new Spool(this.space);
    const produced = working.use(caller, async (place) => {
      // Measuring costs more than a small download does, so it is left until it matters.
      const isSmall =
        download.size === 'small' || (!working.hasRoomFor(1) && (await this.#isSmall(download)));
      await place.take({ least: 1, isSmall }, stop.signal);
      return paused.use(caller, (spare) =>
        fill(spool, produce, { ...download, signal: stop.signal }, { place, spare }),
      );
    });
    const ended = produced.catch(() => {}).then(() => spool.end());
    stop.signal.addEventListener('abort', () => spool.end());
    abortWith(stop, download.signal);
    this.#count(caller, 1);
    try {
      yield* spool.read();
      stop.signal.throwIfAborted();
      return await produced;
    } finally {
      this.#count(caller, -1);
      stop.abort(new AppError('cancelled', 'the download has ended'));
      await ended;
      spool.close();
    }
  }

  #checkRoom(caller: string): void {
    const setting = 'max_downloads';
    const own = this.#openBy.get(caller) ?? 0;
    if (this.open < this.#limit && own < Math.ceil(0.75 * this.#limit)) return;
    const fault =
      this.open < this.#limit ? `you have ${own} downloads open` : `${this.open} downloads are open`;
    throw new AppError('unavailable', `${fault}; try again shortly (server setting ${setting})`, { setting });
  }

  #count(caller: string, change: number): void {
    const own = (this.#openBy.get(caller) ?? 0) + change;
    if (own > 0) this.#openBy.set(caller, own);
    else this.#openBy.delete(caller);
    this.open += change;
  }

  async #isSmall({ size }: Download): Promise<boolean> {
    if (typeof size === 'string') return size === 'small';
    const known = this.#smallRepos.get(size.repoPath);
    if (known) return known;
    const measured = isSmallerThan(size.repoPath, SMALL_DOWNLOAD).catch(() => false);
    this.#smallRepos.set(size.repoPath, measured);
    return measured;
  }
}

/** A program that has to wait for its client gives up its place at work, as soon as there is a spare one. */
async function fill<Result>(
  spool: Spool,
  produce: (signal: AbortSignal) => AsyncIterable<Buffer, Result>,
  { isConversation, signal }: Download,
  { place, spare }: { place: Share; spare: Share },
): Promise<Result> {
  let pausing: Promise<void> | undefined;
  const pause = (): void => {
    pausing ??= spare.take({ least: 1, isSmall: true }).then(
      () => place.giveBack(),
      () => {},
    );
  };
  if (isConversation) pause();
  const chunks = produce(signal)[Symbol.asyncIterator]();
  try {
    for (;;) {
      const next = await chunks.next();
      if (next.done) return next.value;
      await spool.write(next.value, pause);
      signal.throwIfAborted();
    }
  } finally {
    await chunks.return?.();
  }
}
