import { MiB } from '../../schemas/units.ts';
import { receiveUpload } from '../upload/channel.ts';
import type { UploadResult, UploadTask } from '../upload/tasks.ts';
import { spoolBundle } from './spool.ts';
import { BundleCounter } from './counter.ts';
import type { BundleSummary, SpoolOptions } from './tasks.ts';
import { TextCache } from './text-cache.ts';

const textBudget = { free: 48 * MiB };

export default function runSpoolTask({
  port,
  ...options
}: UploadTask<SpoolOptions>): Promise<UploadResult<BundleSummary>> {
  const counter = new BundleCounter(options.limits, new TextCache(textBudget));
  return receiveUpload(
    port,
    (upload, signal) => spoolBundle(upload, options, counter, signal),
    () => counter.revisions,
  );
}
