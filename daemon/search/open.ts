import { getSearchStatus } from '../../schemas/methods/search.ts';
import type { Feature, Foundation } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import { IndexFolder } from './index-folder.ts';
import { Keeper } from './keeper.ts';
import { queryMethod } from './query.ts';
import { reindexMethod } from './reindex.ts';
import { SearchThreads } from './threads.ts';

export function openSearch(foundation: Foundation): Feature {
  const { settings, log } = foundation;
  const folder = new IndexFolder(foundation.folder.path, settings);
  const threads = new SearchThreads(log);
  const keeper = new Keeper(foundation, folder, threads);
  return {
    methods: [
      queryMethod(foundation, folder, threads, keeper),
      reindexMethod(foundation, keeper),
      bind(getSearchStatus, async () => ({ enabled: settings.search_enabled, ...(await keeper.status()) })),
    ],
    start() {
      if (settings.search_enabled) keeper.start();
    },
    close: () => keeper.close(),
  };
}
