import { watchDisk } from '../../../../schemas/settings/free-disk.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import type { Burst, StepOutput } from '../../../../workers/pack/tasks.ts';
import { BYTES_PER_OBJECT, claimFor, planMemory, type Workload } from './memory-plan.ts';
import type { PackFiles } from './pack-files.ts';
import { PackUpload } from './pack-upload.ts';
import type { PackRequest } from './request.ts';
import type { PackThreads } from './threads.ts';

/** A client that sends this much within `lingerMs` is fast: the indexer keeps its memory and follows it. */
const FAST_BYTES = MiB;
/** A message to a worker costs as much as scanning many kilobytes. */
const LEAST_STEP_BYTES = 256 * KiB;
/** A busy push keeps memory that others wait for this many times `lingerMs`. */
const LINGERS_PER_TURN = 4;
/** Less than a step's bytes wait this many times `lingerMs`, as starting a burst would be most of its cost. */
const LINGERS_FOR_LITTLE = 4;
/** For guessing the objects in a slow client's bytes. */
const SMALLEST_ENTRY = 64;

export interface PumpParts {
  request: PackRequest;
  threads: PackThreads;
  files: PackFiles;
  /** By the pack's header. */
  claimedObjects: number;
  /** How long a slow client's bytes wait before they are indexed. */
  lingerMs: number;
}

/**
 * Indexes a pack in bursts, while it is written to disk. A burst takes memory and threads, and tells the intake
 * how far it may read. Between bursts the push holds neither.
 */
export class PackPump {
  readonly #parts: PumpParts;
  readonly #upload: PackUpload;
  readonly #stop = new AbortController();
  readonly #noteTables: (bytes: number) => Promise<void> | undefined;
  #last = { position: 0, scanned: 0, isIdle: true };
  #wake = (): void => {};

  constructor(parts: PumpParts) {
    this.#parts = parts;
    this.#upload = new PackUpload(parts.files, () => this.#wake());
    this.#noteTables = watchDisk(() => parts.request.checkDisk());
  }

  /** Resolves once every object has its id. The push then still holds memory, for sealing. */
  async run(): Promise<void> {
    const { request, threads } = this.#parts;
    const onAbort = (): void => this.#fail(request.signal.reason);
    request.signal.throwIfAborted();
    request.signal.addEventListener('abort', onAbort);
    this.#upload.receive(request.source).catch(this.#fail);
    try {
      while (!(await this.#burst(await this.#waitForWork()))) await threads.suspend();
    } catch (error) {
      this.#fail(error);
      throw this.#stop.signal.reason;
    } finally {
      request.signal.removeEventListener('abort', onAbort);
      await this.#upload.stop();
    }
  }

  readonly #fail = (error: unknown): void => {
    this.#stop.abort(error);
    this.#parts.threads.cancel();
    this.#wake();
  };

  get #unscanned(): number {
    return this.#upload.written - this.#last.position;
  }

  /** Returns whether the burst is to follow the upload, rather than take only what is there. */
  async #waitForWork(): Promise<boolean> {
    const { request, lingerMs } = this.#parts;
    for (let since = Infinity; !this.#upload.hasEnded && this.#unscanned < FAST_BYTES;) {
      if (request.memory.amount > 0) request.memory.giveBack();
      if (this.#unscanned > 0) since = Math.min(since, performance.now());
      const dueAt = since + lingerMs * (this.#unscanned < LEAST_STEP_BYTES ? LINGERS_FOR_LITTLE : 1);
      if (performance.now() >= dueAt) return false;
      await this.#sleepUntil(dueAt);
    }
    return true;
  }

  #workload(follows: boolean): Workload {
    const { request, claimedObjects } = this.#parts;
    if (!follows)
      return { bytes: this.#unscanned, objects: Math.min(claimedObjects, this.#unscanned / SMALLEST_ENTRY) };
    const size = this.#upload.hasEnded ? this.#upload.written : (request.declaredSize ?? Infinity);
    return { bytes: size - this.#last.position, objects: claimedObjects };
  }

  /** Returns whether the pack is complete. If not, no batch is on its way any more. */
  async #burst(follows: boolean): Promise<boolean> {
    const { request, threads, lingerMs } = this.#parts;
    const upload = this.#upload;
    const workload = this.#workload(follows);
    // How far this burst may scan. One that follows the upload gets a limit once it is to end.
    let limit = follows ? Infinity : upload.written;
    const plan = planMemory(await request.takeMemory(claimFor(workload), this.#stop.signal), workload);
    let burst: Burst | undefined = threads.startBurst(plan);
    const turnEnds = performance.now() + LINGERS_PER_TURN * lingerMs;
    // The client counts as slow unless it sends another FAST_BYTES by `dueAt`.
    let pace = { written: upload.written, dueAt: performance.now() + lingerMs };

    for (let toldEnded = false; ;) {
      this.#stop.signal.throwIfAborted();
      const { position, isIdle } = this.#last;
      const now = performance.now();
      if (upload.written >= pace.written + FAST_BYTES)
        pace = { written: upload.written, dueAt: now + lingerMs };
      if (limit === Infinity && !burst) {
        const waitsForClient = !upload.hasEnded && this.#unscanned < LEAST_STEP_BYTES;
        const isTurnOver = request.memory.isWanted && now >= turnEnds && this.#unscanned > 0;
        if (waitsForClient && (now >= pace.dueAt || (isIdle && request.memory.isWanted)))
          limit = upload.written;
        else if (isTurnOver) limit = position;
      }

      const upTo = Math.min(limit, upload.written);
      const ended = limit === Infinity && upload.hasEnded;
      const leastStep = limit === Infinity && !ended ? LEAST_STEP_BYTES : 1;
      if (burst || !isIdle || upTo - position >= leastStep || (ended && !toldEnded)) {
        if ((await this.#step(burst, upTo, ended)).complete) return true;
        [burst, toldEnded] = [undefined, ended];
      } else if (limit < Infinity) {
        return false;
      } else {
        await this.#sleepUntil(pace.dueAt);
      }
    }
  }

  async #step(burst: Burst | undefined, upTo: number, ended: boolean): Promise<StepOutput> {
    const { request, threads } = this.#parts;
    const output = await threads.onIntake('step', { burst, upTo, ended }, burst?.ports);
    const { position, total, scanned, isIdle } = output;
    await this.#noteTables((scanned - this.#last.scanned) * BYTES_PER_OBJECT);
    this.#last = { position, scanned, isIdle };
    if (scanned < total || !ended) request.onProgress('receiving', scanned, total);
    else request.onProgress('resolving', output.resolved, total);
    return output;
  }

  /** Also wakes when more bytes are on disk, or the push fails. */
  async #sleepUntil(time: number): Promise<void> {
    this.#stop.signal.throwIfAborted();
    const timer =
      time < Infinity ? setTimeout(() => this.#wake(), Math.ceil(time - performance.now())) : undefined;
    await new Promise<void>((resolve) => (this.#wake = resolve));
    clearTimeout(timer);
    this.#stop.signal.throwIfAborted();
  }
}
