import { join } from 'node:path';
import { checkPushLimit } from '../../../../schemas/settings/push-limits.ts';
import type { PackSetup } from '../../../../workers/pack/tasks.ts';
import { allDone } from '../../../base/system/all-done.ts';
import type { Log } from '../../../base/system/log.ts';
import { BoundaryCheck } from './boundary.ts';
import { MAX_RESOLVERS } from './memory-plan.ts';
import { PackFiles } from './pack-files.ts';
import { PackPump } from './pump.ts';
import type { IndexedPack, PackRequest } from './request.ts';
import { PackThreads, PackThread } from './threads.ts';

export type { IndexedPack, PackRequest };

const PACK_HEADER_LENGTH = 12;
const LINGER_MS = 1000;

/** Stores, checks and indexes packs while they arrive. docs/developing/pack-indexer.md tells how. */
export class PackIndexer {
  readonly #gitPath: string;
  readonly #threads: PackThread[];
  readonly #lingerMs: number;
  #pushes = 0;

  constructor(parts: { gitPath: string; log: Log; lingerMs?: number }) {
    this.#lingerMs = parts.lingerMs ?? LINGER_MS;
    this.#gitPath = parts.gitPath;
    // An idle server gives every push to the first, so that one is kept for the next small push.
    this.#threads = Array.from({ length: 1 + MAX_RESOLVERS }, (_, at) => new PackThread(parts.log, at === 0));
  }

  /** Settles only after the workers have let go of the push's files and memory. */
  async index(request: PackRequest): Promise<IndexedPack> {
    const files = new PackFiles(join(request.quarantineDir, 'pack'));
    try {
      return await this.#indexInto(files, request);
    } finally {
      await files.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map(({ pool }) => pool.close()));
  }

  async #indexInto(files: PackFiles, request: PackRequest): Promise<IndexedPack> {
    const { signal, objectFormat, quarantineDir, limits } = request;
    signal.throwIfAborted();
    const header = await request.source.peek(PACK_HEADER_LENGTH);
    const isPack = header.length === PACK_HEADER_LENGTH && header.toString('latin1', 0, 4) === 'PACK';
    const claimedObjects = isPack ? header.readUInt32BE(8) : 0;
    checkPushLimit(limits, 'max_push_objects', claimedObjects);

    const setup: PackSetup = {
      objectFormat,
      objectsDir: join(request.gitDir, 'objects'),
      quarantineDir,
      ...(await files.open()),
      limits,
      cancelled: new Int32Array(new SharedArrayBuffer(4)),
    };
    const threads = new PackThreads(++this.#pushes, setup, this.#threads);
    const cancel = () => threads.cancel();
    signal.addEventListener('abort', cancel);
    try {
      await new PackPump({ request, threads, files, claimedObjects, lingerMs: this.#lingerMs }).run();
      return await this.#seal(request, threads, files);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener('abort', cancel);
      await threads.release();
    }
  }

  async #seal(request: PackRequest, threads: PackThreads, files: PackFiles): Promise<IndexedPack> {
    const { tips } = request;
    request.onProgress('checking', 0, tips.length);
    const { checksum, connectivity, ...found } = await threads.onIntake('seal', {
      tips,
      refIds: await request.readRefIds(),
    });
    const packName = found.objects > 0 ? `pack-${checksum}` : undefined;
    const storing = packName ? files.keep(packName) : Promise.resolve();
    const boundary = new BoundaryCheck(this.#gitPath, request, threads);
    // With nothing left to ask the intake, it can let go while the disk works.
    const checking =
      connectivity?.slices === 0
        ? threads.release().then(() => true)
        : connectivity && boundary.isWhole(connectivity);
    const [, isWhole] = await allDone([storing, checking]);
    const unconnected = connectivity && isWhole ? connectivity.unconnected : await boundary.findUnconnected();
    request.onProgress('checking', tips.length, tips.length);
    return { ...found, packName, unconnected };
  }
}
