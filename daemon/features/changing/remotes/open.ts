import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import { Outbound } from '../../../base/outbound/outbound.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoCreator } from '../../../model/repos/creator.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import type { Feature } from '../../feature.ts';
import { forkMethods } from './fork-methods.ts';
import { RemoteRecords } from './records.ts';
import { remoteMethods } from './remote-methods.ts';
import { RemoteSync } from './remote-sync.ts';
import { RemoteUrls } from './remote-urls.ts';
import { RepoCloner } from './repo-cloner.ts';
import { TransferRunner } from './transfer-runner.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  jobs: JobQueue;
  chores: Chores;
  site: SiteSettings;
  users: Users;
  belongings: Belongings;
  access: Access;
  catalog: Catalog;
  holds: Holds;
  creator: RepoCreator;
  tips: Tips;
  backends: Backends;
  transfers: Transfers;
  maintenance: MaintenanceByType;
  pushes: Pushes;
}

/** What other features use to reach other servers. */
export interface Remoting {
  outbound: Outbound;
  urls: RemoteUrls;
  runner: TransferRunner;
  cloner: RepoCloner;
}

export function openRemotes(parts: Parts, scratchDir: string): Feature & { remoting: Remoting } {
  const outbound = new Outbound(parts.settings);
  const urls = new RemoteUrls({ ...parts, outbound });
  const remotes = new RemoteRecords(parts);
  parts.catalog.onRemoveRepo((transaction, id) => remotes.records.remove(transaction, id));
  parts.belongings.registerSetUp(remotes.records, ({ id, url }) => ({
    kind: 'remote',
    name: url,
    ...whereIn(parts.catalog.repos.get(id), 'settings/remote'),
  }));
  const runner = new TransferRunner(parts, scratchDir, outbound);
  const cloner = new RepoCloner(parts, runner);
  const sync = new RemoteSync({ ...parts, runner, remotes });
  return {
    remoting: { outbound, urls, runner, cloner },
    methods: [...forkMethods(parts, cloner), ...remoteMethods({ ...parts, urls, remotes, cloner, sync })],
    // The connections are never closed, or the jobs that still run would fail instead of resuming at the next start.
    background: sync.schedule,
  };
}
