import { LRUCache } from 'lru-cache';
import { AppError } from '../../../../schemas/errors.ts';
import { getStatistics, resetStatistics, type Statistics } from '../../../../schemas/methods/statistics.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import { bind, type Feature } from '../../feature.ts';
import type { Histories } from '../browse/histories.ts';
import { countActivity, countChangesets, type Counted, countExtensions } from './counter.ts';
import { languageMap } from './languages.ts';
import { type Described, Tally } from './tally.ts';

interface StatisticsRecord extends Counted {
  /** The repository's. */
  id: number;
  /** The tip and the number of changesets when the count began. */
  state: string;
}

const TRENDING = 10;
const KEPT_SUMMARIES = 20;
/** A count that failed is not started again by every visitor. */
const RETRY_MS = 60_000;

interface Parts {
  settings: Settings;
  store: Store;
  jobs: JobQueue;
  users: Users;
  catalog: Catalog;
  histories: Histories;
}

export function openStatistics(parts: Parts): Feature {
  const { store, catalog, histories, jobs, settings } = parts;
  const records = store.collection<StatisticsRecord>('statistics', {});
  const languages = languageMap(settings.source_extensions);
  const filling = new Map<number, Tally>();
  const asked = new LRUCache<number, true>({ max: 10_000, ttl: RETRY_MS });
  const trends = new LRUCache<string, Statistics['trending']>({ max: 1000 });
  /** A record grows with the number of authors, so it is read once and not for each visitor. */
  const summaries = new LRUCache<number, Promise<Described & { state?: string }>>({ max: KEPT_SUMMARIES });
  catalog.onRemoveRepo((transaction, id) => records.remove(transaction, id));

  async function stateOf(repo: RepoRecord): Promise<{ state: string; total: number }> {
    const history = histories.of(repo);
    const [tip = '', total] = await Promise.all([history.resolve('tip'), countChangesets(history)]);
    return { state: `${tip} ${total}`, total };
  }

  function summaryOf(id: number): Promise<Described & { state?: string }> {
    if (!summaries.has(id)) {
      const record = records.get(id);
      summaries.set(
        id,
        Tally.from(record?.tally).then(async (tally) => ({
          ...(await tally.describe()),
          state: record?.state,
        })),
      );
    }
    return summaries.get(id)!;
  }

  const enqueue = jobs.define<{ repoId: number }>({
    name: 'statistics',
    priority: 'normal',
    attempts: 1,
    async run({ repoId: id }, run) {
      const repo = catalog.findRepo(id);
      if (!repo || filling.has(id)) return;
      filling.set(id, new Tally());
      try {
        const { state } = await stateOf(repo);
        const counted = await countActivity(parts, histories.of(repo), records.get(id), run, (tally) =>
          filling.set(id, tally),
        );
        await store.commit(
          THE_SERVER,
          (transaction) => catalog.findRepo(id) && records.put(transaction, { id, state, ...counted }),
        );
        summaries.delete(id);
        asked.delete(id);
      } finally {
        filling.delete(id);
      }
    },
  });

  async function trendingIn(repo: RepoRecord): Promise<Statistics['trending']> {
    const landing = await histories.landing(repo);
    if (!landing) return [];
    const key = `${repo.id} ${landing.id}`;
    const cached = trends.get(key);
    if (cached) return cached;
    const trending = [...(await countExtensions(histories.of(repo), landing.id))]
      .flatMap(([extension, files]) =>
        languages.has(extension) ? [{ extension, files, languages: languages.get(extension)! }] : [],
      )
      .sort((a, b) => b.files - a.files || a.extension.localeCompare(b.extension, 'en'))
      .slice(0, TRENDING);
    trends.set(key, trending);
    return trending;
  }

  return {
    // Another node may have counted meanwhile.
    background: { start: () => summaries.clear(), stop: () => Promise.resolve() },
    methods: [
      bind(getStatistics, async (params) => {
        const repo = catalog.requireRepo(params.repo);
        if (!repo.enableStatistics)
          throw new AppError(
            'conflict',
            `statistics are off for \`${repo.name}\`; its admins can switch them on`,
          );
        const { state, total } = await stateOf(repo);
        const stored = await summaryOf(repo.id);
        const isStale = stored.state !== state;
        if (isStale && !asked.has(repo.id) && !filling.has(repo.id)) {
          asked.set(repo.id, true);
          await enqueue({ repoId: repo.id }, { subject: repoSubject(repo) });
        }
        const found = (await filling.get(repo.id)?.describe()) ?? stored;
        // After a rewrite the old count may be as high as the new, yet the caller must ask again.
        const counted = isStale ? Math.max(0, Math.min(found.counted, total - 1)) : total;
        return { ...found, counted, total, trending: await trendingIn(repo) };
      }),

      bind(resetStatistics, (params, caller) =>
        store.commit(caller, (transaction) => {
          const repo = catalog.requireRepo(params.repo);
          records.remove(transaction, repo.id);
          transaction.afterwards(() => summaries.delete(repo.id));
          asked.delete(repo.id);
          transaction.record('repo.updated', repoSubject(repo), { fields: ['statistics'] });
          return {};
        }),
      ),
    ],
  };
}
