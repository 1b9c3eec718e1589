import { join } from 'node:path';
import type { PackSetup } from '../../../../workers/pack/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { BoundaryCheck } from './boundary.ts';
import { MAX_RESOLVERS, planMemory } from './memory-plan.ts';
import { PackFiles } from './pack-files.ts';
import { pumpPack } from './pump.ts';
import type { IndexedPack, PackRequest } from './request.ts';
import { PackThreads, PackThread } from './threads.ts';

export { memoryWanted } from './memory-plan.ts';
export type { IndexedPack, PackRequest };

const PACK_HEADER_LENGTH = 12;

/** Stores, checks and indexes packs while they arrive. docs/pack-indexer.md tells how. */
export class PackIndexer {
  readonly #gitPath: string;
  readonly #threads: PackThread[];
  #pushes = 0;

  constructor(parts: { gitPath: string; log: Log }) {
    this.#gitPath = parts.gitPath;
    this.#threads = Array.from({ length: 1 + MAX_RESOLVERS }, () => new PackThread(parts.log));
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
    const claimedObjects = header.length === PACK_HEADER_LENGTH ? header.readUInt32BE(8) : 0;

    const setup: PackSetup = {
      objectFormat,
      objectsDir: join(request.gitDir, 'objects'),
      quarantineDir,
      ...(await files.open()),
      limits,
      ...planMemory(request.memoryBytes, claimedObjects),
      cancelled: new Int32Array(new SharedArrayBuffer(4)),
    };
    const threads = new PackThreads(++this.#pushes, setup, this.#threads);
    const cancel = () => threads.cancel();
    signal.addEventListener('abort', cancel);
    try {
      await pumpPack(request, threads, files);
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
    const { checksum, objects, warnings, tipTypes, connectivity } = await threads.onIntake('seal', { tips });
    const packName = objects > 0 ? `pack-${checksum}` : undefined;
    const storing = packName ? files.keep(packName) : Promise.resolve();
    const boundary = new BoundaryCheck(this.#gitPath, request);
    const checking = Promise.resolve(connectivity && boundary.areWhole(connectivity.boundary));
    // Neither may outlive a failure of the other.
    await Promise.allSettled([storing, checking]);
    await storing;
    const unconnected =
      connectivity && (await checking) ? connectivity.unconnected : await boundary.findUnconnected(threads);
    request.onProgress('checking', tips.length, tips.length);
    return { packName, objects, warnings, unconnected, tipTypes };
  }
}
