import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import { InstanceKey, readKey } from '../../../base/store/instance-key.ts';
import { exists } from '../../../base/system/files.ts';
import { Outage, reasonOf } from '../../../base/system/outage.ts';
import { ClusterLog } from '../log/cluster-log.ts';
import { Database } from '../log/database.ts';
import { LOG_FORMAT } from '../log/entry.ts';
import { Leases } from '../log/leases.ts';
import { type Identity, readIdentity } from '../log/schema.ts';
import { Objects } from '../objects/objects.ts';

/** A node's ways to PostgreSQL and to the object store. */
export interface Links {
  database: Database;
  clusterLog: ClusterLog;
  leases: Leases;
  objects: Objects;
  close(): Promise<unknown>;
}

export const refuse = (message: string): AppError => new AppError('conflict', message);

export const keyCheckOf = (key: InstanceKey, clusterId: string): string =>
  key.sign('cluster', clusterId).toString('hex');

export async function openLinks(settings: Settings): Promise<Links> {
  for (const setting of ['cluster_url', 'cluster_objects', 'cluster_address'] as const)
    if (!settings[setting])
      throw new AppError('invalid_input', `a cluster needs the setting ${setting}`, { setting });
  if (settings.redis_url)
    throw new AppError(
      'invalid_input',
      'redis_url: workers need one repository folder, and each node of a cluster has its own',
      {
        setting: 'redis_url',
      },
    );
  const objects = await Objects.open(settings);
  const database = new Database(settings);
  return {
    database,
    objects,
    clusterLog: new ClusterLog(database),
    leases: new Leases(database, settings.cluster_address, settings.cluster_lease),
    close: () => Promise.allSettled([database.close(), objects.close()]),
  };
}

/** For a terminal, where the reason of an outage may be shown. */
export function withReason(error: unknown): never {
  throw error instanceof Outage ? new AppError('unavailable', reasonOf(error)) : error;
}

/** Throws unless the database, the objects and the key are of one cluster. */
export async function checkCluster(
  { database, objects }: Links,
  folder: DataFolder,
  wantedId?: string,
): Promise<Identity> {
  const identity = await readIdentity(database);
  if (!identity)
    throw refuse('the database at cluster_url holds no cluster; `faliro cluster init` makes one');
  if (identity.id !== (wantedId ?? identity.id))
    throw refuse(`${folder.path} belongs to another cluster than the one at cluster_url`);
  if (identity.logFormat > LOG_FORMAT) throw refuse('the cluster needs a newer Faliro on this node');
  if (!(await exists(folder.keyFile)))
    throw refuse(`${folder.keyFile} is missing: copy it from another node of the cluster, or from a backup`);
  if (keyCheckOf(new InstanceKey(await readKey(folder.keyFile)), identity.id) !== identity.keyCheck)
    throw refuse(`${folder.keyFile} is not this cluster's key: copy it from another node`);
  const owner = await objects.owner();
  if (owner === identity.id) return identity;
  throw refuse(
    owner === undefined
      ? "cluster_objects does not hold this cluster's objects; is it the right place, and mounted?"
      : 'cluster_objects holds the objects of another cluster',
  );
}
