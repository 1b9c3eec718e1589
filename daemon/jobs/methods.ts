import { listJobs } from '../../schemas/methods/jobs.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import type { JobQueue } from './job-queue.ts';

export function jobMethods(jobs: JobQueue): Binding[] {
  return [
    bind(listJobs, (paging) => {
      const { items, next } = jobs.records.page({ ...paging, descending: true });
      return { items: items.map((job) => jobs.describe(job)), next };
    }),
  ];
}
