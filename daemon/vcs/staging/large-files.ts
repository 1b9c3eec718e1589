import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import type { BlobOptions, BlobSummary } from '../../../workers/blob/tasks.ts';
import { exists, makeFolder, renameDurably } from '../../base/system/files.ts';
import type { Log } from '../../base/system/log.ts';
import type { LargeFileStore } from '../contract/backend.ts';
import type { Push } from '../contract/push.ts';
import { UploadWorkers } from './upload-workers.ts';
import { withinQuota } from './within-quota.ts';

export const DRAFT_PREFIX = 'faliro-upload-';

/** Takes in files that are kept beside a history under their hash: Git LFS objects and largefiles. */
export class LargeFileIntake {
  readonly #workers: UploadWorkers<BlobOptions, BlobSummary>;

  constructor(log: Log) {
    this.#workers = new UploadWorkers('blob', log);
  }

  /** Ends the push. The history that uses the file comes in a push of its own. */
  async store(push: Push, store: LargeFileStore, digest: string): Promise<void> {
    const { algorithm, noun, draftDir } = store;
    const path = store.pathOf(digest);
    const draft = join(draftDir, DRAFT_PREFIX + push.id);
    try {
      await push.recordIntent();
      try {
        const received = await this.#workers.run(push, { path: draft, algorithm }, withinQuota(push));
        if (received.digest !== digest)
          throw new AppError('corrupt_input', `the content of ${noun} ${digest} does not match its hash`);
        push.rules.confirm((await exists(path)) ? 0 : received.size);
        await makeFolder(dirname(path));
        await renameDurably(draft, path);
      } finally {
        await rm(draft, { force: true });
      }
    } catch (error) {
      throw await push.fail(error);
    }
    await push.finishQuietly();
  }

  close(): Promise<void> {
    return this.#workers.close();
  }
}

/** Removes what was being uploaded when the daemon died. */
export async function clearDrafts(draftDir: string): Promise<void> {
  for (const name of await readdir(draftDir))
    if (name.startsWith(DRAFT_PREFIX)) await rm(join(draftDir, name));
}
