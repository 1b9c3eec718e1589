import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import type { BlobOptions, BlobSummary } from '../../../workers/blob/tasks.ts';
import type { Log } from '../../base/system/log.ts';
import type { RepoRequest } from '../contract/backend.ts';
import { algorithmOf, type LargeFileStore, nounOf } from '../contract/large-files.ts';
import type { Upload } from '../contract/push.ts';
import { UploadWorkers } from './upload-workers.ts';
import { withinQuota } from './within-quota.ts';

export const DRAFT_PREFIX = 'faliro-upload-';

/** Takes in files that are kept beside a history under their hash: Git LFS objects and largefiles. */
export class LargeFileIntake {
  readonly #workers: UploadWorkers<BlobOptions, BlobSummary>;

  constructor(log: Log) {
    this.#workers = new UploadWorkers('blob', log);
  }

  /** Throws if the file is refused. The history that uses it comes in a push of its own. */
  async store(
    repoRequest: RepoRequest,
    upload: Pick<Upload, 'body' | 'declaredSize'>,
    store: LargeFileStore,
    digest: string,
  ): Promise<void> {
    const [algorithm, noun] = [algorithmOf(digest), nounOf(digest)];
    const { failure } = await repoRequest.receiveFile({ ...upload, onOutput: () => {} }, async (push) => {
      const path = join(store.draftDir, DRAFT_PREFIX + push.id);
      await push.recordIntent();
      push.defer(() => rm(path, { force: true }));
      push.stagesInto(path);
      const received = await this.#workers.run(push, { path, algorithm }, withinQuota(push));
      if (received.digest !== digest)
        throw new AppError('corrupt_input', `the content of ${noun} ${digest} does not match its hash`);
      return { largeFile: { digest, path } };
    });
    if (failure) throw failure;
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
