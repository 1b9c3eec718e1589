import { AppError } from '../../../schemas/errors.ts';
import type { Store, StoredValue } from './store.ts';

/** A place in a cluster's log. */
export interface LogPlace {
  position: number;
  /** Of the entry there. It is random, so it tells two histories apart. */
  entryId: string;
}

/** In the store of a cluster's node. */
export interface Membership extends LogPlace {
  clusterId: string;
  /** False while the store is ahead of the repositories' folders, as when the node joins. */
  hasAllFiles: boolean;
}

export const MEMBERSHIP = 'clusterMembership';

export const membershipOf = (store: Store): StoredValue<Membership | null> => store.value(MEMBERSHIP);

/** A write that the log lacks would make this node differ from the others, unnoticed. */
export function refuseMember(store: Store, dataDir: string): void {
  if (!membershipOf(store).get()) return;
  throw new AppError(
    'conflict',
    `${dataDir} belongs to a cluster, and is written only through its log: serve it with cluster_url, or run \`faliro cluster leave\` first`,
  );
}
