import type { Settings } from '../../schemas/settings/index.ts';
import { JobQueue } from '../base/background/job-queue.ts';
import { SiteUrl } from '../base/http/site-url.ts';
import { Traffic } from '../base/http/traffic.ts';
import { DataFolder } from '../base/store/data-folder.ts';
import { upgradeStore } from '../base/store/format.ts';
import { InstanceKey } from '../base/store/instance-key.ts';
import { refuseMember } from '../base/store/membership.ts';
import { Store } from '../base/store/store.ts';
import { makeFolder } from '../base/system/files.ts';
import type { Log } from '../base/system/log.ts';
import type { Links } from '../features/cluster/node/connect.ts';

/** Registers a step of closing. The steps run in reverse order. */
export type Defer = (cleanUp: () => unknown) => void;

/** The data folder and what every floor stands on. */
export interface Base {
  settings: Settings;
  log: Log;
  folder: DataFolder;
  store: Store;
  instanceKey: InstanceKey;
  jobs: JobQueue;
  siteUrl: SiteUrl;
  traffic: Traffic;
  clusterLinks: Links | undefined;
}

export async function openBase(settings: Settings, log: Log, defer: Defer): Promise<Base> {
  const folder = new DataFolder(settings.data_dir);
  const [connecting, joining] = settings.cluster_url
    ? [await import('../features/cluster/node/connect.ts'), await import('../features/cluster/node/join.ts')]
    : [];
  const clusterLinks = await connecting?.openLinks(settings);
  defer(() => clusterLinks?.close());
  await joining?.checkFolderIsEmpty(settings, folder);
  await folder.prepare();
  await makeFolder(settings.repos_dir);
  const store = new Store(folder.storeDir);
  defer(() => store.close());
  defer(await folder.own(store));
  if (clusterLinks) await joining!.join(clusterLinks, settings, folder, store);
  else {
    refuseMember(store, folder.path);
    await upgradeStore(store);
  }
  return {
    settings,
    log,
    folder,
    store,
    instanceKey: await InstanceKey.open(folder.keyFile, store),
    jobs: new JobQueue(store, log),
    siteUrl: new SiteUrl(settings),
    traffic: new Traffic(),
    clusterLinks,
  };
}
