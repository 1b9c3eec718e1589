import { randomBytes } from 'node:crypto';
import { AppError } from '../../../../schemas/errors.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { membershipOf } from '../../../base/store/membership.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { folderOf } from '../../../model/repos/records.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { capture, writeChanges } from '../files/capture.ts';
import { locatorOf } from '../files/differences.ts';
import { Folders } from '../files/folders.ts';
import { Manifest } from '../files/manifest.ts';
import { Uploader } from '../files/uploader.ts';
import { createCluster, createTables, FIRST_EPOCH, readIdentity } from '../log/schema.ts';
import { takeSnapshot } from '../log/snapshots.ts';
import { newEntryId } from '../log/term.ts';
import { keyCheckOf, type Links } from './connect.ts';
import { draftIdOf } from './detach.ts';

interface Parts extends Links {
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  catalog: Catalog;
  maintenance: MaintenanceByType;
}

const taken = (): AppError =>
  new AppError(
    'conflict',
    'the database at cluster_url holds a cluster already; to join it, serve an empty data folder',
  );

/**
 * Uploads all that a store and its repositories hold, as the start of a new cluster. Until the last step the data
 * folder stays one of its own, and the work can be begun again. Returns the repositories whose folders are missing.
 */
export async function bootstrapCluster(parts: Parts, onRepo: (folder: string) => void): Promise<string[]> {
  const { log, store, instanceKey, catalog, database, objects } = parts;
  // The id outlasts a failed try, so that the next one does not take its objects for another cluster's.
  const draftId = draftIdOf(store);
  const id = draftId.get() ?? randomBytes(16).toString('hex');
  await checkTargets(parts, id);
  const manifest = new Manifest(store);
  const copies = { manifest, locate: locatorOf(parts) };
  const repos = catalog.repos.all().map((repo) => copies.locate(repo.id)!);
  for (const { folder, path, layout } of repos) {
    const gap = await layout.gapIn(path);
    if (gap) throw new AppError('conflict', `other nodes could not serve \`${folder}\`: ${gap}`);
  }
  await store.commit(THE_SERVER, (transaction) => draftId.set(transaction, id));
  await createTables(database);
  await objects.setOwner(id);

  const [folders, missing] = [new Folders(catalog.root, id, log), [] as string[]];
  await store.commit(THE_SERVER, (transaction) => manifest.clear(transaction));
  for (const repo of repos) {
    if (!(await exists(repo.path))) {
      if (catalog.findRepo(repo.id)) missing.push(folderOf(catalog.requireRepo(repo.id)));
      continue;
    }
    onRepo(repo.folder);
    const changes = await capture(copies, new Uploader(objects, FIRST_EPOCH), repo, { reach: 'all' });
    await store.commit(THE_SERVER, (transaction) => writeChanges(manifest, transaction, repo.id, changes));
    await folders.mark(repo.path, repo.id);
  }

  const place = { position: 1, entryId: newEntryId() };
  const snapshot = await takeSnapshot(parts, FIRST_EPOCH);
  if (
    !(await createCluster(database, { id, keyCheck: keyCheckOf(instanceKey, id) }, place, snapshot.objects))
  )
    throw taken();
  await store.commit(THE_SERVER, (transaction) =>
    membershipOf(store).set(transaction, { ...place, clusterId: id, hasAllFiles: true }),
  );
  return missing;
}

async function checkTargets({ database, objects }: Links, id: string): Promise<void> {
  const identity = await readIdentity(database);
  if (identity && (identity.id !== id || identity.epoch > FIRST_EPOCH)) throw taken();
  const owner = await objects.owner();
  if (owner === id) return;
  if (owner !== undefined)
    throw new AppError('conflict', 'cluster_objects holds the objects of another cluster');
  for await (const key of objects.list())
    throw new AppError(
      'conflict',
      `cluster_objects is not empty (it has ${key}); name a new folder or prefix`,
    );
}
