import { AppError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { vcsToolsFor } from '../app/vcs-tools.ts';
import { DataFolder } from '../base/store/data-folder.ts';
import { hasStore, withOwnStore } from '../base/store/own-store.ts';
import type { Store } from '../base/store/store.ts';
import { createLog, type Log } from '../base/system/log.ts';
import { withReason } from '../features/cluster/node/connect.ts';
import { catalogOf } from '../features/operating/backup/repo-copier.ts';
import type { Catalog } from '../model/repos/catalog.ts';
import type { MaintenanceByType } from '../vcs/contract/maintenance.ts';
import { actAsOwner } from './as-owner.ts';

export interface StoppedFolder {
  settings: Settings;
  log: Log;
  folder: DataFolder;
  store: Store;
  catalog: Catalog;
  maintenance: MaintenanceByType;
  scratchDir: string;
}

export async function requireFolder({ data_dir }: Settings): Promise<DataFolder> {
  const folder = new DataFolder(data_dir);
  if (!(await hasStore(folder)))
    throw new AppError(
      'not_found',
      `${folder.path} holds no Faliro data; serve it once without cluster_url, or name another with --data or -c`,
    );
  await actAsOwner(folder);
  return folder;
}

/** For a command that takes a stopped server's data folder into a cluster, or out of one. */
export function withStoppedFolder<Result>(
  settings: Settings,
  folder: DataFolder,
  use: (parts: StoppedFolder) => Promise<Result>,
): Promise<Result> {
  const parts = { settings, folder, log: createLog('error'), maintenance: vcsToolsFor(settings).maintenance };
  return withOwnStore(
    folder,
    (store) =>
      use({ ...parts, store, catalog: catalogOf(store, settings.repos_dir), scratchDir: folder.scratchDir }),
    { takesMember: true },
  ).catch(withReason);
}
