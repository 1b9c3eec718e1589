import { readdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { type Settings, settingTable } from '../../../../schemas/settings/index.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import { refuseNewer } from '../../../base/store/format.ts';
import { InstanceKey, readKey } from '../../../base/store/instance-key.ts';
import { membershipOf } from '../../../base/store/membership.ts';
import { hasStore } from '../../../base/store/own-store.ts';
import type { Store } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import { Outage, reasonOf } from '../../../base/system/outage.ts';
import { ClusterLog } from '../log/cluster-log.ts';
import { Database } from '../log/database.ts';
import { LOG_FORMAT } from '../log/entry.ts';
import { Leases } from '../log/leases.ts';
import { type Identity, readIdentity } from '../log/schema.ts';
import { loadSnapshot } from '../log/snapshots.ts';
import { Objects } from '../objects/objects.ts';
import { BEATS_PER_LEASE, homeOf } from './heartbeat.ts';

/** A node's ways to PostgreSQL and to the object store. */
export interface Links {
  database: Database;
  clusterLog: ClusterLog;
  leases: Leases;
  objects: Objects;
  close(): Promise<unknown>;
}

const refuse = (message: string): AppError => new AppError('conflict', message);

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

const notEmpty = (path: string, what: string): AppError =>
  refuse(
    `${path} is not empty (${what}), and a node joins only with an empty folder. To start a cluster from it, run \`faliro cluster init\``,
  );

/** Call before anything is written to a data folder that may be about to join. */
export async function checkFolderIsEmpty(settings: Settings, folder: DataFolder): Promise<void> {
  if (await hasStore(folder)) return;
  const named = Object.entries(settingTable).flatMap(([name, { isPath }]) =>
    isPath && name !== 'repos_dir' ? [String(settings[name as keyof typeof settingTable])] : [],
  );
  const expected = [
    folder.keyFile,
    settings.configFile,
    ...named,
    ...settings.ssh_host_keys,
    'lost+found',
  ].map((path) => basename(path));
  for (const name of await namesIn(folder.path)) {
    const isEmptyFolder = (await readdir(`${folder.path}/${name}`).catch(() => undefined))?.length === 0;
    if (!expected.includes(name) && !isEmptyFolder) throw notEmpty(folder.path, `it has ${name}`);
  }
}

/** Without hidden ones, which a home folder has. */
const namesIn = async (path: string): Promise<string[]> =>
  (await readdir(path).catch(() => [])).filter((name) => !name.startsWith('.') && name !== 'lost+found');

/** Gives an empty store the cluster's newest snapshot. A node that has joined before can start while the cluster is away. */
export async function join(
  links: Links,
  settings: Settings,
  folder: DataFolder,
  store: Store,
): Promise<void> {
  const membership = membershipOf(store).get();
  try {
    if (!membership && store.value('format').get())
      throw notEmpty(folder.path, 'it holds a server of its own');
    const [repo] = membership ? [] : await namesIn(settings.repos_dir);
    if (repo) throw notEmpty(settings.repos_dir, `it has ${repo}`);
    const { id } = await checkCluster(links, folder, membership?.clusterId);
    await checkAddressIsFree(links, settings);
    const [snapshot] = membership ? [] : await links.clusterLog.snapshots();
    if (snapshot) await loadSnapshot({ ...links, store, scratchDir: folder.scratchDir }, snapshot, id);
  } catch (error) {
    if (!(membership && error instanceof Outage)) withReason(error);
  }
  refuseNewer(store);
}

/** A node that has just died is still listed, so only one that goes on reporting is in the way. */
async function checkAddressIsFree({ leases }: Links, settings: Settings): Promise<void> {
  const find = async (): Promise<{ home: string; aliveUntil: number } | undefined> =>
    (await leases.nodes()).find(
      ({ address, home, isAlive }) =>
        isAlive && address === settings.cluster_address && home !== homeOf(settings),
    );
  const seen = await find();
  if (!seen) return;
  await sleep((2 * settings.cluster_lease) / BEATS_PER_LEASE);
  if (((await find())?.aliveUntil ?? 0) > seen.aliveUntil)
    throw refuse(`cluster_address: ${settings.cluster_address} is the address of another node, ${seen.home}`);
}
