import type { BundleSummary, SpoolOptions } from '../../../../workers/bundle/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { isOlder } from '../../../base/system/versions.ts';
import type { Push } from '../../../vcs/contract/push.ts';
import { UploadWorkers } from '../../../vcs/staging/upload-workers.ts';

/** Adopting revlogs relies on Mercurial's insides, so a version that it was not tried with applies whole bundles. */
const FIRST_UNTRIED_VERSION = '7.2';

export interface SpooledBundle extends BundleSummary {
  spoolPath: string;
  stagePath: string | null;
}

/** The workers that check pushed bundles and write them to disk. */
export class BundleIntake {
  readonly #minFreeDisk: number;
  readonly #stages: boolean;
  readonly #workers: UploadWorkers<SpoolOptions, BundleSummary>;

  constructor(minFreeDisk: number, hgVersion: string, log: Log) {
    this.#workers = new UploadWorkers('bundle', log, { keepsOneWarm: true });
    this.#minFreeDisk = minFreeDisk;
    this.#stages = isOlder(hgVersion, FIRST_UNTRIED_VERSION);
  }

  async spool(push: Push): Promise<SpooledBundle> {
    const [spoolPath, stagePath] = [push.scratchFile('bundle'), push.scratchFile('revlogs')];
    push.stagesInto(stagePath);
    const summary = await this.#workers.run(push, {
      spoolPath,
      stagePath: this.#stages ? stagePath : undefined,
      limits: push.limits,
      minFreeDisk: this.#minFreeDisk,
    });
    return { ...summary, spoolPath, stagePath: summary.hasStage ? stagePath : null };
  }

  close(): Promise<void> {
    return this.#workers.close();
  }
}
