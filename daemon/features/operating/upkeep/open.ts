import { checkRepo, checkStore } from '../../../../schemas/methods/upkeep.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { GuardedObjects } from '../../../model/access/guarded-objects.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { ChangeLog } from '../../../vcs/changes/change-log.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { bind, type Feature } from '../../feature.ts';
import { findInRepo } from './check-repo.ts';
import { findInStore } from './check-store.ts';
import { refPacking } from './ref-packing.ts';
import { watchGrowth } from './task.ts';
import { openTidying } from './tidying.ts';
import { unusedFileMethods } from './unused-files.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  jobs: JobQueue;
  chores: Chores;
  users: Users;
  userGroups: UserGroups;
  guarded: GuardedObjects;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  changeLog: ChangeLog;
  backends: Backends;
  transfers: Transfers;
  maintenance: MaintenanceByType;
  cluster: Cluster | undefined;
}

export function openUpkeep(parts: Parts): Feature {
  const { catalog, maintenance } = parts;
  const closing = new AbortController();
  const tidying = openTidying(parts);
  const reader = watchGrowth(parts, [refPacking(parts), tidying.task]);
  return {
    methods: [
      tidying.method,
      ...unusedFileMethods(parts, closing.signal),
      bind(checkStore, async () => {
        parts.cluster?.refuseForwarded();
        const { problems, remarks } = await findInStore(parts, closing.signal);
        return { problems: [...problems, ...((await parts.cluster?.findLostObjects()) ?? [])], remarks };
      }),
      bind(checkRepo, ({ repo: ref, quick }) => {
        parts.cluster?.refuseForwarded();
        const repo = catalog.requireRepo(ref);
        return findInRepo(parts, maintenance[repo.type], repo, quick, closing.signal);
      }),
    ],
    background: reader,
    close: () => closing.abort(),
  };
}
