import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { IniDraft } from '../base/config/ini-draft.ts';
import { membershipOf } from '../base/store/membership.ts';
import { THE_SERVER } from '../base/store/store.ts';
import { reasonOf } from '../base/system/outage.ts';
import { openMirrorRecords, pauseRestored } from '../features/changing/mirrors/records.ts';
import { MARK_FILE } from '../features/cluster/files/folders.ts';
import { liveNodesOtherThan } from '../features/cluster/log/leases.ts';
import { checkCluster, openLinks } from '../features/cluster/node/connect.ts';
import { detacher } from '../features/cluster/node/detach.ts';
import { LocalCopy } from '../features/cluster/node/local-copy.ts';
import { Holds } from '../model/repos/holds.ts';
import { folderOf } from '../model/repos/records.ts';
import { requireFolder, type StoppedFolder, withStoppedFolder } from './cluster-folder.ts';
import { type DataOptions, settingsFrom } from './options.ts';
import { printLine } from './terminal.ts';

/** Brings the folder up to the end of the log. Returns whether other nodes are running. */
async function catchUp(parts: StoppedFolder, clusterId: string): Promise<boolean> {
  const links = await openLinks(parts.settings);
  try {
    await checkCluster(links, parts.folder, clusterId);
    await new LocalCopy({ ...parts, ...links, holds: new Holds(parts.catalog) }).catchUp(
      await links.leases.head(),
      new AbortController().signal,
    );
    const nodes = await links.leases.nodes();
    await links.leases.signOff();
    return liveNodesOtherThan(parts.settings.cluster_address, nodes).length > 0;
  } catch (error) {
    throw new AppError(
      'conflict',
      `cannot bring the folder up to date: ${reasonOf(error)}. --force takes it as it is`,
    );
  } finally {
    await links.close();
  }
}

export async function leaveCluster({ force, ...options }: DataOptions & { force?: boolean }): Promise<void> {
  const settings = settingsFrom(options);
  const folder = await requireFolder(settings);
  await withStoppedFolder(settings, folder, async (parts) => {
    const { store, catalog } = parts;
    const membership = membershipOf(store).get();
    if (!membership) throw new AppError('conflict', `${folder.path} is not a node of a cluster`);
    const isLeftRunning = force ? undefined : await catchUp(parts, membership.clusterId);
    const [detach, mirrors] = [detacher(store), openMirrorRecords(store)];
    const paused = await store.commit(THE_SERVER, (transaction) => {
      detach(transaction);
      return isLeftRunning === false ? 0 : pauseRestored(transaction, mirrors);
    });
    for (const repo of catalog.repos.all())
      await rm(join(catalog.root, folderOf(repo), MARK_FILE), { force: true });
    printLine(
      `${folder.path} is a server of its own again. PostgreSQL and the object store are left as they are.`,
    );
    if (force)
      printLine(
        `It may lack ${membership.hasAllFiles ? 'the latest changes' : 'files'}; run \`faliro check\`.`,
      );
    if (isLeftRunning) printLine('The other nodes go on without it, so the two will differ from now on.');
    if (paused > 0) printLine(`Push mirrors are paused (${paused}), since the cluster may push to them too.`);
  });
  const draft = settings.configFile ? new IniDraft(settings.configFile) : undefined;
  if (draft?.mentions('cluster_url')) {
    draft.set('cluster_url', '');
    await draft
      .save()
      .catch(() => printLine(`Remove cluster_url from ${settings.configFile} before you start it.`));
  }
  if (process.env['FALIRO_CLUSTER_URL']) printLine('Unset FALIRO_CLUSTER_URL before you start it.');
}
