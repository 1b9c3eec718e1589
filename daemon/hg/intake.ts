import type { BundleSummary, SpoolOptions } from '../../workers/bundle/tasks.ts';
import type { Push } from '../push/push.ts';
import { UploadWorkers } from '../push/upload-workers.ts';

/** The workers that check pushed bundles and write them to disk. */
export class BundleIntake {
  readonly #minFreeDisk: number;
  readonly #workers = new UploadWorkers<SpoolOptions, BundleSummary>('bundle');

  constructor(minFreeDisk: number) {
    this.#minFreeDisk = minFreeDisk;
  }

  spool(push: Push, spoolPath: string): Promise<BundleSummary> {
    return this.#workers.run(push, { spoolPath, limits: push.limits, minFreeDisk: this.#minFreeDisk });
  }

  close(): Promise<void> {
    return this.#workers.close();
  }
}
