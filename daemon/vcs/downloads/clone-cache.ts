import { once } from 'node:events';
import type { FileHandle } from 'node:fs/promises';
import type { Settings } from '../../../schemas/settings/index.ts';
import { MiB } from '../../../schemas/units.ts';
import { checkFreeSpace } from '../../base/system/free-space.ts';
import type { Log } from '../../base/system/log.ts';
import { openNameless } from '../../base/system/nameless-file.ts';
import { settlesWithin } from '../../base/system/settles-within.ts';

/** Returns whether it was sound, and may be given to others. */
type Reply = AsyncGenerator<Buffer, boolean>;

/** How long a clone waits for an equal one. A proxy would not wait much longer for the first byte. */
export const PATIENCE_MS = { inSilence: 30_000, withKeepAlives: 600_000 };
const KEEP_MS = 15 * 60_000;
/** Each holds a file open. */
const MOST_ENTRIES = 200;
const READ_BYTES = MiB / 8;

/** One reply, in a file without a name. */
class Entry {
  readonly file: Promise<FileHandle>;
  /** Ends the program, once nobody needs it. */
  readonly stop = new AbortController();
  readonly madeAt = Date.now();
  /** Resolves with whether the file holds the whole of a sound reply. */
  written: Promise<boolean> = Promise.resolve(false);
  isWriting = true;
  size = 0;
  readers = 0;
  /** The rest of a reply that did not fit in the cache. Only the client that started it can read this. */
  rest: { first: Buffer; reply: Reply } | undefined;
  failure: { error: unknown } | undefined;
  onGrowth: (() => void) | undefined;

  constructor(folder: string) {
    this.file = openNameless(folder, 'clone');
    // `#append` learns of a failure.
    this.file.catch(() => {});
  }

  /** Follows the file while it grows. */
  async *read(): AsyncGenerator<Buffer> {
    for (let position = 0; position < this.size || this.isWriting;) {
      if (position === this.size) {
        await new Promise<void>((resolve) => (this.onGrowth = resolve));
        continue;
      }
      const chunk = Buffer.allocUnsafeSlow(Math.min(this.size - position, READ_BYTES));
      const { bytesRead } = await (await this.file).read(chunk, 0, chunk.length, position);
      position += bytesRead;
      yield chunk.subarray(0, bytesRead);
    }
  }
}

/**
 * Lets equal clones share one run of git or hg. The first gets the reply as it is made; the others wait
 * until it is whole, so that they can still make their own if it fails or does not fit.
 */
export class CloneCache {
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #scratchDir: string;
  /** The least recently used first. */
  readonly #entries = new Map<string, Entry>();
  readonly #sweeper = setInterval(() => this.#makeRoom(0), 60_000).unref();
  #bytes = 0;

  constructor(settings: Settings, log: Log, scratchDir: string) {
    this.#settings = settings;
    this.#log = log;
    this.#scratchDir = scratchDir;
  }

  /** Clones with one `key` get the reply of one `run`. A later one waits `patienceMs` at most for that to end. */
  async *serve(
    key: string,
    signal: AbortSignal,
    patienceMs: number,
    run: (signal: AbortSignal) => Reply,
  ): Reply {
    if (!this.#entries.has(key) && !(await this.#hasDisk())) return yield* run(signal);
    signal.throwIfAborted();
    const known = this.#entries.get(key);
    const entry = known ?? new Entry(this.#scratchDir);
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    entry.readers++;
    let isPresent = true;
    const leave = (): void => {
      if (isPresent && --entry.readers === 0 && (entry.isWriting || this.#entries.get(key) !== entry))
        this.#drop(key, entry);
      isPresent = false;
    };
    const leaveIfWaiting = (): void => {
      if (entry.isWriting) leave();
    };
    signal.addEventListener('abort', leaveIfWaiting);
    try {
      if (!known) {
        entry.written = this.#write(key, entry, run(entry.stop.signal));
        yield* entry.read();
        if (entry.failure) throw entry.failure.error;
        if (!entry.rest) return await entry.written;
        yield entry.rest.first;
        return yield* entry.rest.reply;
      }
      const settled = entry.isWriting
        ? Promise.race([entry.written, once(signal, 'abort').then(() => false)])
        : entry.written;
      if ((await settlesWithin(settled, patienceMs)) && (await settled)) {
        this.#log.debug({ bytes: entry.size }, 'clone served from the cache');
        yield* entry.read();
        return true;
      }
    } finally {
      signal.removeEventListener('abort', leaveIfWaiting);
      leave();
    }
    return yield* run(signal);
  }

  close(): void {
    clearInterval(this.#sweeper);
    for (const [key, entry] of this.#entries) this.#drop(key, entry);
  }

  async #write(key: string, entry: Entry, reply: Reply): Promise<boolean> {
    let isWhole = false;
    try {
      for (let next = await reply.next(); ; next = await reply.next()) {
        if (next.done) return (isWhole = next.value);
        if (await this.#append(entry, next.value)) continue;
        entry.rest = { first: next.value, reply };
        return false;
      }
    } catch (error) {
      entry.failure = { error };
      return false;
    } finally {
      if (!isWhole && this.#entries.get(key) === entry) this.#entries.delete(key);
      entry.isWriting = false;
      entry.onGrowth?.();
    }
  }

  async #append(entry: Entry, chunk: Buffer): Promise<boolean> {
    if (!this.#makeRoom(chunk.length)) return false;
    this.#bytes += chunk.length;
    const isWritten = await entry.file
      .then((file) => file.appendFile(chunk))
      .then(
        () => true,
        () => false,
      );
    if (isWritten) entry.size += chunk.length;
    else this.#bytes -= chunk.length;
    entry.onGrowth?.();
    return isWritten;
  }

  #makeRoom(bytes: number): boolean {
    const fits = (): boolean =>
      this.#bytes + bytes <= this.#settings.clone_cache_size && this.#entries.size <= MOST_ENTRIES;
    if (bytes > 0 && fits()) return true;
    for (const [key, entry] of this.#entries)
      if (entry.readers === 0 && (!fits() || entry.madeAt < Date.now() - KEEP_MS)) this.#drop(key, entry);
    return fits();
  }

  #drop(key: string, entry: Entry): void {
    if (this.#entries.get(key) === entry) this.#entries.delete(key);
    if (entry.stop.signal.aborted) return;
    entry.stop.abort();
    const free = (): void => {
      entry.rest?.reply.return(false).catch(() => {});
      this.#bytes -= entry.size;
      entry.file.then((file) => file.close()).catch(() => {});
    };
    if (entry.isWriting) void entry.written.then(free);
    else free();
  }

  /** Whether a full cache would still leave min_free_disk free. Below that, pushes are refused. */
  #hasDisk(): Promise<boolean> {
    const { clone_cache_size, min_free_disk } = this.#settings;
    return checkFreeSpace([this.#scratchDir], clone_cache_size - this.#bytes, min_free_disk).then(
      () => true,
      () => false,
    );
  }
}
