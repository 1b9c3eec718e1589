import { readdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { filesNamedBy } from '../../../base/config/named-files.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import { refuseNewer } from '../../../base/store/format.ts';
import { membershipOf } from '../../../base/store/membership.ts';
import { hasStore } from '../../../base/store/own-store.ts';
import type { Store } from '../../../base/store/store.ts';
import { Outage } from '../../../base/system/outage.ts';
import { loadSnapshot } from '../log/snapshots.ts';
import { checkCluster, type Links, refuse, withReason } from './connect.ts';
import { BEATS_PER_LEASE, homeOf } from './heartbeat.ts';

const notEmpty = (path: string, what: string): AppError =>
  refuse(
    `${path} is not empty (${what}), and a node joins only with an empty folder. To start a cluster from it, run \`faliro cluster init\``,
  );

/** Call before anything is written to a data folder that may be about to join. */
export async function checkFolderIsEmpty(settings: Settings, folder: DataFolder): Promise<void> {
  if (await hasStore(folder)) return;
  const named = filesNamedBy(settings).map(({ path }) => path);
  const expected = [folder.keyFile, settings.configFile, ...named, 'lost+found'].map((path) =>
    basename(path),
  );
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
