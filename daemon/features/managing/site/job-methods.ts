import { AppError } from '../../../../schemas/errors.ts';
import { cancelJob, getJob, type Job, listJobs } from '../../../../schemas/methods/jobs.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { bind, type Binding } from '../../feature.ts';

export function jobMethods({ jobs, access }: { jobs: JobQueue; access: Access }): Binding[] {
  function requireJob(id: number, caller: Caller): Job {
    const user = signedIn(caller);
    const job = jobs.records.get(id);
    if (job && (access.isAdmin(caller) || job.startedBy?.id === user.id)) return jobs.describe(job);
    throw new AppError('not_found', `job ${id} does not exist`, { field: 'id' });
  }

  return [
    bind(getJob, ({ id }, caller) => requireJob(id, caller)),

    bind(cancelJob, async ({ id }, caller) => {
      await jobs.cancel(requireJob(id, caller).id, `cancelled by \`${signedIn(caller).username}\``);
      return requireJob(id, caller);
    }),

    bind(listJobs, (paging, caller) => {
      const user = signedIn(caller);
      const own = access.isAdmin(caller) ? {} : { index: 'starter' as const, prefixes: [[user.id]] };
      const { items, next } = jobs.records.page({ ...paging, ...own, descending: true });
      return { items: items.map((job) => jobs.describe(job)), next };
    }),
  ];
}
