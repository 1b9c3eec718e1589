import { AppError } from '../../../schemas/errors.ts';
import { MiB } from '../../../schemas/units.ts';
import type { Log } from '../../system/log.ts';
import type { IndexedPack, PackRequest } from './request.ts';

export type { IndexedPack, PackRequest };

/** What to reserve for a pack. The count is the sender's claim, and the grant may be smaller. */
export function memoryWanted(objectCount: number, declaredSize: number | undefined): number {
  return Math.min(declaredSize ?? Infinity, 128 * MiB) + 100 * objectCount;
}

export class PackIndexer {
  readonly #log: Log;

  constructor(parts: { gitPath: string; log: Log }) {
    this.#log = parts.log;
  }

  index(request: PackRequest): Promise<IndexedPack> {
    this.#log.warn({ gitDir: request.gitDir }, 'pack refused');
    return Promise.reject(new AppError('unavailable', 'this build cannot index packs'));
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
