import { createHash, randomUUID } from 'node:crypto';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import { checkFreeSpace } from '../../../base/system/free-space.ts';
import type { Log } from '../../../base/system/log.ts';
import type { RepoRequest } from '../../../vcs/contract/backend.ts';
import { type Fetch, uploadPack } from './upload-pack.ts';

type Reply = AsyncGenerator<Buffer, boolean>;

const KEEP_MS = 15 * 60_000;
/** Each holds a file open. */
const MOST_ENTRIES = 200;
/** A proxy would not wait much longer for the first byte. */
const LONGEST_WAIT_MS = 30_000;
const READ_BYTES = MiB / 4;

/** One reply of git, in a file without a name. */
class Entry {
  readonly file: Promise<FileHandle>;
  /** Ends git, once nobody needs it. */
  readonly stop = new AbortController();
  readonly madeAt = Date.now();
  /** Resolves with whether the file holds the whole of a sound reply. */
  written: Promise<boolean> = Promise.resolve(false);
  isWriting = true;
  size = 0;
  readers = 0;
  /** The rest of a reply that did not fit in the cache. Only the client that started it can read this. */
  rest: Reply | undefined;
  onGrowth: (() => void) | undefined;

  constructor(path: string) {
    this.file = open(path, 'wx+', 0o600).then((file) => rm(path).then(() => file));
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
 * Lets equal clones share one `git upload-pack`. The first gets the reply as it is made; the others wait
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

  /** Like `uploadPack`. `wants` is the whole request, if that is short. */
  async *serve(repoRequest: RepoRequest, fetch: Fetch, wants: Buffer | undefined): Reply {
    const key =
      wants && this.#settings.clone_cache_size > 0 && (await keyOf(repoRequest.repo.id, fetch, wants));
    const isWorthIt = key && (this.#entries.has(key) || (await this.#hasDisk()));
    if (!isWorthIt) return yield* uploadPack(fetch, this.#log);
    const known = this.#entries.get(key);
    const entry = known ?? new Entry(join(this.#scratchDir, `clone-${randomUUID()}`));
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
    fetch.signal.addEventListener('abort', leaveIfWaiting);
    try {
      if (!known) {
        const reply = uploadPack(
          { ...fetch, request: Readable.from([wants]), signal: entry.stop.signal },
          this.#log,
        );
        entry.written = this.#write(key, entry, reply);
        yield* entry.read();
        return entry.rest ? yield* entry.rest : await entry.written;
      }
      if (await Promise.race([entry.written, sleep(LONGEST_WAIT_MS, false, { ref: false })])) {
        this.#log.debug({ bytes: entry.size }, 'clone served from the cache');
        yield* entry.read();
        return true;
      }
    } finally {
      fetch.signal.removeEventListener('abort', leaveIfWaiting);
      leave();
    }
    if (fetch.signal.aborted) return false;
    repoRequest.confirmPlace();
    return yield* uploadPack(fetch, this.#log);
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
        entry.rest = resumed(next.value, reply);
        return false;
      }
    } catch (error) {
      this.#log.error({ error }, 'git upload-pack broke off');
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

async function* resumed(first: Buffer, reply: Reply): Reply {
  yield first;
  return yield* reply;
}

/** The cache key, or undefined unless this is a clone. It covers the refs, which decide what may be asked for. */
async function keyOf(repoId: number, { git, protocol }: Fetch, wants: Buffer): Promise<string | undefined> {
  const text = wants.toString('latin1');
  if (!/0009done\n(0000)?$/.test(text) || /[\da-f]{4}have /.test(text)) return undefined;
  const refs = await git.attempt(['show-ref', '--head']);
  return createHash('sha256').update(`${repoId}\0${protocol}\0${text}\0`).update(refs.stdout).digest('hex');
}
