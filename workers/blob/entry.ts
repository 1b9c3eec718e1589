import { createHash } from 'node:crypto';
import { writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { MiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { receiveUpload } from '../upload/channel.ts';
import type { UploadResult, UploadTask } from '../upload/tasks.ts';
import type { BlobOptions, BlobSummary } from './tasks.ts';

/** The disk takes this much while the next is hashed, which leaves little for the flush at the end. */
const FLUSH_BYTES = 8 * MiB;

/** Hashes an upload and writes it to disk, durably. */
export default function storeBlob({
  port,
  path,
  algorithm,
}: UploadTask<BlobOptions>): Promise<UploadResult<BlobSummary>> {
  return receiveUpload(port, async (upload) => {
    const hash = createHash(algorithm);
    const file = await open(path, 'wx');
    try {
      let [size, flushed] = [0, 0];
      let flushing: Promise<void> | undefined;
      for await (const chunk of upload) {
        hash.update(chunk);
        for (let written = 0; written < chunk.length;) written += writeSync(file.fd, chunk, written);
        size += chunk.length;
        free(chunk.buffer);
        if (size - flushed < FLUSH_BYTES) continue;
        await flushing;
        [flushing, flushed] = [file.datasync(), size];
        // Its failure is awaited later.
        flushing.catch(() => {});
      }
      await flushing;
      await file.sync();
      return { digest: hash.digest('hex'), size };
    } finally {
      await file.close();
    }
  });
}
