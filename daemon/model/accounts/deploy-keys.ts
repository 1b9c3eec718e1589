import type { KeyAccess } from '../../../schemas/methods/api-keys.ts';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { Store } from '../../base/store/store.ts';
import type { KeyRecord } from './key-records.ts';

/** A token, which has a `digest`, or an SSH key, which has the other two. */
export interface DeployKeyRecord extends KeyRecord {
  repoId: number;
  access: KeyAccess;
  digest: string | null;
  publicKey: string | null;
  fingerprint: string | null;
  setUpById: number;
}

const indexes = {
  repo: ({ repoId }) => [[repoId]],
  digest: ({ digest }) => (digest === null ? [] : [[digest]]),
  fingerprint: ({ fingerprint }) => (fingerprint === null ? [] : [[fingerprint]]),
} satisfies Indexes<DeployKeyRecord>;

export type DeployKeys = Collection<DeployKeyRecord, keyof typeof indexes>;

export const openDeployKeys = (store: Store): DeployKeys =>
  store.collection('deployKeys', indexes, { isCached: true });

/** No user can have this name. Where a record holds a user's id, a deploy key has its own id negated. */
export const deployKeyName = (id: number): string => `deploy-key:${id}`;
