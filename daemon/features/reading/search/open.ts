import { getSearchStatus } from '../../../../schemas/methods/search.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { bind, type Feature } from '../../feature.ts';
import type { Histories } from '../browse/histories.ts';
import { IndexFolder } from './index-folder.ts';
import { IndexUpdater } from './index-updater.ts';
import { queryMethod } from './query.ts';
import { reindexMethod } from './reindex.ts';
import { SearchThreads } from './threads.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  jobs: JobQueue;
  access: Access;
  catalog: Catalog;
  holds: Holds;
  pushes: Pushes;
  histories: Histories;
  folder: DataFolder;
}

export function openSearch(parts: Parts): Feature {
  const { settings, log } = parts;
  const folder = new IndexFolder(parts.folder.path, settings);
  const threads = new SearchThreads(log);
  const updater = new IndexUpdater(parts, folder, threads);
  return {
    methods: [
      queryMethod(parts, folder, threads, updater),
      reindexMethod(parts, updater),
      bind(getSearchStatus, async () => ({ enabled: settings.search_enabled, ...(await updater.status()) })),
    ],
    start() {
      if (settings.search_enabled) updater.start();
    },
    close: () => updater.close(),
  };
}
