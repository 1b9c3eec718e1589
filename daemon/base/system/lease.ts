import { type FileHandle, open, readFile, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemErrorCode } from '../../../schemas/errors.ts';
import { ignoreMissing, syncPath } from './files.ts';
import { KeyedLimiter } from './limiter.ts';

const POLL_MS = 250;
/** By path. Within one process, nobody needs to poll or to judge by the clock. */
const turns = new KeyedLimiter<string>(1);

/**
 * A file that lets one piece of work at a time into a folder that several machines share. Its holder keeps
 * touching it, so one that has not changed for `timeoutMs` belongs to work that died. It holds a note, from which
 * `clearUp` can tell what that work has left.
 */
export class Lease {
  readonly path: string;
  readonly #timeoutMs: number;
  readonly #clearUp: (note: string) => Promise<void>;

  constructor(path: string, timeoutMs: number, clearUp: (note: string) => Promise<void>) {
    this.path = path;
    this.#timeoutMs = timeoutMs;
    this.#clearUp = clearUp;
  }

  async isHeld(): Promise<boolean> {
    return !turns.isIdle(this.path) || this.#isFresh();
  }

  /** Waits for the lease, and clears up if `work` rejects. */
  during<Result>(
    note: () => Promise<string>,
    work: () => Promise<Result>,
    signal: AbortSignal,
  ): Promise<Result> {
    return turns.run(this.path, async () => this.#hold(await this.#take(signal), note, work), signal);
  }

  /** Clears up after a holder that died, which `isDead` knows without the clock. False if there is a live one. */
  async reclaim(isDead: boolean): Promise<boolean> {
    return turns.isIdle(this.path) && turns.run(this.path, () => this.#reclaim(isDead));
  }

  async #reclaim(isDead: boolean): Promise<boolean> {
    if (!isDead && (await this.#isFresh())) return false;
    const note = await readFile(this.path, 'utf8').catch(ignoreMissing);
    if (note === undefined) return true;
    await this.#clearUp(note);
    await rm(this.path, { force: true });
    return true;
  }

  async #isFresh(): Promise<boolean> {
    const found = await stat(this.path).catch(ignoreMissing);
    return found !== undefined && Math.abs(Date.now() - found.mtimeMs) < this.#timeoutMs;
  }

  async #take(signal: AbortSignal): Promise<FileHandle> {
    for (;;) {
      try {
        return await open(this.path, 'wx');
      } catch (error) {
        if (systemErrorCode(error) !== 'EEXIST') throw error;
      }
      if (!(await this.#reclaim(false))) await sleep(POLL_MS, undefined, { signal });
    }
  }

  async #hold<Result>(
    file: FileHandle,
    note: () => Promise<string>,
    work: () => Promise<Result>,
  ): Promise<Result> {
    const touch = (): void => void file.utimes(new Date(), new Date()).catch(() => {});
    const heartbeat = setInterval(touch, this.#timeoutMs / 4);
    // A holder that stalled may have been taken for dead, and the file is then another's.
    const isOurs = async (): Promise<boolean> =>
      (await stat(this.path).catch(ignoreMissing))?.ino === (await file.stat()).ino;
    try {
      await file.writeFile(await note());
      await Promise.all([file.sync(), syncPath(dirname(this.path))]);
      const result = await work();
      if (await isOurs()) await rm(this.path);
      return result;
    } catch (error) {
      if (await isOurs()) await this.#reclaim(true);
      throw error;
    } finally {
      clearInterval(heartbeat);
      await file.close();
    }
  }
}
