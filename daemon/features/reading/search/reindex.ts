import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { AppError } from '../../../../schemas/errors.ts';
import { reindex } from '../../../../schemas/methods/search.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { JobRun } from '../../../base/background/job.ts';
import { SERVER_SUBJECT, type Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';
import { isKnownEmpty } from './index-folder.ts';
import type { IndexUpdater } from './index-updater.ts';
import { requireEnabled } from './query.ts';

interface Request {
  /** Null for all. */
  repoIds: number[] | null;
  /** Stays the same when the job runs again after a kill, so what was rebuilt by then is kept. */
  rebuild: string | null;
}

const NAMED_FAILURES = 5;

interface Parts {
  settings: Settings;
  store: Store;
  jobs: JobQueue;
  catalog: Catalog;
}

/** Updates that follow pushes need no job. This one is for an administrator to follow. */
export function reindexMethod(parts: Parts, updater: IndexUpdater): Binding {
  const { catalog, jobs, store } = parts;

  async function indexAll({ repoIds, rebuild }: Request, run: JobRun): Promise<void> {
    requireEnabled(parts);
    const wanted = repoIds && new Set(repoIds);
    const repos: Pick<RepoRecord, 'id' | 'name'>[] = [];
    for await (const repo of updater.repos())
      if ((wanted?.has(repo.id) ?? true) && !isKnownEmpty(repo)) repos.push({ id: repo.id, name: repo.name });
    const failures = [];
    for (const [at, { id, name }] of repos.entries()) {
      run.signal.throwIfAborted();
      run.report(name, at, repos.length);
      const failure = await updater.run(id, {
        verify: true,
        rebuild: rebuild ?? undefined,
        report: (step, done) => run.report(done ? `${name}: ${done} ${step}` : name, at, repos.length),
      });
      if (failure) failures.push(`\`${name}\`: ${failure}`);
    }
    if (failures.length === 0) return;
    const named = failures.slice(0, NAMED_FAILURES).join('; ');
    throw new AppError('conflict', `${failures.length} of ${repos.length} could not be indexed. ${named}`);
  }

  const enqueue = jobs.define<Request>({
    name: 'search.reindex',
    priority: 'normal',
    attempts: 1,
    async run(request, run) {
      try {
        await indexAll(request, run);
      } catch (error) {
        if (!updater.isClosed) throw error;
      }
      // Features close before the queue stops, which must see the job as interrupted and not as over.
      if (updater.isClosed && !run.signal.aborted) await once(run.signal, 'abort');
      run.signal.throwIfAborted();
    },
  });

  return bind(reindex, ({ repos, full }, caller) => {
    requireEnabled(parts);
    const repoIds = repos?.map((repo) => catalog.requireRepo(repo).id) ?? null;
    return store.commit(caller, (transaction) => {
      transaction.record('server.reindexStarted', SERVER_SUBJECT, { full });
      const request = { repoIds, rebuild: full ? randomUUID() : null };
      return { jobId: enqueue.within(transaction, request, { startedBy: caller }) };
    });
  });
}
