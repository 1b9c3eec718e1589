import { membershipOf } from '../../../base/store/membership.ts';
import type { Store, StoredValue, Transaction } from '../../../base/store/store.ts';
import { Manifest } from '../files/manifest.ts';

/** The id of a cluster that `faliro cluster init` has begun from this store. */
export const draftIdOf = (store: Store): StoredValue<string | null> => store.value('clusterDraft');

/** Returns the change that takes a store out of its cluster. Marks left in its folders mean nothing to a later cluster. */
export function detacher(store: Store): (transaction: Transaction) => void {
  const manifest = new Manifest(store);
  return (transaction) => {
    manifest.clear(transaction);
    membershipOf(store).set(transaction, null);
    draftIdOf(store).set(transaction, null);
  };
}
