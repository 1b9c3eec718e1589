import { AppError } from '../../schemas/errors.ts';
import { openDaemon } from '../app/daemon.ts';
import { InstanceKey } from '../base/store/instance-key.ts';
import { membershipOf } from '../base/store/membership.ts';
import { loadHostKeys } from '../features/changing/ssh/host-keys.ts';
import { openLinks } from '../features/cluster/node/connect.ts';
import { bootstrapCluster } from '../features/cluster/node/bootstrap.ts';
import { requireFolder, withStoppedFolder } from './cluster-folder.ts';
import { type DataOptions, settingsFrom } from './options.ts';
import { countedRepos, printLine, showFolder } from './terminal.ts';

export async function initCluster(options: DataOptions): Promise<void> {
  const settings = settingsFrom(options);
  const folder = await requireFolder(settings);
  const links = await openLinks(settings);
  try {
    const log = await withStoppedFolder(settings, folder, async ({ store, log: own }) => {
      if (membershipOf(store).get())
        throw new AppError('conflict', `${folder.path} is a node of a cluster already`);
      return own;
    });
    // A start of its own migrates the store, and undoes what a crash left in the repositories.
    await (
      await openDaemon({ ...settings, cluster_url: '' }, log, { env: process.env, isStandIn: true })
    ).close();
    const { count, missing } = await withStoppedFolder(settings, folder, async (parts) => {
      const instanceKey = await InstanceKey.open(folder.keyFile, parts.store);
      // Makes the SSH host keys now: all nodes must have the same, and a follower could not store them later.
      await loadHostKeys({ ...parts, instanceKey, settings: { ...settings, ssh_host_keys: [] } });
      const lacking = await bootstrapCluster({ ...parts, ...links, instanceKey }, showFolder);
      return { count: parts.catalog.repos.count('name') - lacking.length, missing: lacking };
    });
    for (const name of missing) printLine(`warning: the folder of ${name} is missing, so no node has it`);
    printLine(`Made a cluster of the store and ${countedRepos(count)}. Start this node as usual.`);
    printLine(
      `Each further node needs the same settings, its own cluster_address, and a copy of ${folder.keyFile}`,
    );
  } finally {
    await links.close();
  }
}
