import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { AppError } from '../../schemas/errors.ts';
import { reindex } from '../../schemas/methods/search.ts';
import type { Core } from '../core.ts';
import type { JobRun } from '../jobs/job.ts';
import type { RepoRecord } from '../repos/records.ts';
import { bind, type Binding } from '../rpc/method-table.ts';
import { SERVER_SUBJECT } from '../store/store.ts';
import { isKnownEmpty } from './index-folder.ts';
import type { Keeper } from './keeper.ts';
import { requireEnabled } from './query.ts';

interface Request {
  /** Null for all. */
  repoIds: number[] | null;
  /** Stays the same when the job runs again after a kill, so what was rebuilt by then is kept. */
  rebuild: string | null;
}

const NAMED_FAILURES = 5;

/** Updates that follow pushes need no job. This one is for an administrator to follow. */
export function reindexMethod(core: Core, keeper: Keeper): Binding {
  const { catalog, jobs, store } = core;

  async function indexAll({ repoIds, rebuild }: Request, run: JobRun): Promise<void> {
    requireEnabled(core);
    const wanted = repoIds && new Set(repoIds);
    const repos: Pick<RepoRecord, 'id' | 'name'>[] = [];
    for await (const repo of keeper.repos())
      if ((wanted?.has(repo.id) ?? true) && !isKnownEmpty(repo)) repos.push({ id: repo.id, name: repo.name });
    const failures = [];
    for (const [at, { id, name }] of repos.entries()) {
      run.report(name, at, repos.length);
      const failure = await keeper.run(id, {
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
        if (!keeper.isClosed) throw error;
      }
      // Features close before the queue stops, which must see the job as interrupted and not as over.
      if (keeper.isClosed && !run.signal.aborted) await once(run.signal, 'abort');
      run.signal.throwIfAborted();
    },
  });

  return bind(reindex, ({ repos, full }, caller) => {
    requireEnabled(core);
    const repoIds = repos?.map((repo) => catalog.requireRepo(repo).id) ?? null;
    return store.commit(caller, (transaction) => {
      transaction.record('server.reindexStarted', SERVER_SUBJECT, { full });
      const request = { repoIds, rebuild: full ? randomUUID() : null };
      return { jobId: enqueue.within(transaction, request, { startedBy: caller }) };
    });
  });
}
