import type { Remote } from '../../../../schemas/methods/remotes.ts';
import { parseDuration } from '../../../../schemas/units.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { StoredRemote } from './remote-urls.ts';

/** Its id is its repository's. */
export interface RemoteRecord extends StoredRemote, Omit<Remote, 'hasCredentials' | 'ssh' | 'prune'> {
  prune?: boolean | undefined;
  id: number;
  /** Who last gave its URL or its credentials. */
  setUpById?: number | undefined;
}

const indexes = {
  due: ({ nextPullAt }) => (nextPullAt === null ? [] : [[nextPullAt]]),
} satisfies Indexes<RemoteRecord>;

export const nextPullAt = (every: string | null): number | null =>
  every === null ? null : Date.now() + parseDuration(every)!;

export class RemoteRecords {
  readonly records: Collection<RemoteRecord, keyof typeof indexes>;

  constructor({ store }: { store: Store }) {
    this.records = store.collection<RemoteRecord, keyof typeof indexes>('remotes', indexes);
  }

  get(repoId: number): RemoteRecord | undefined {
    return this.records.get(repoId);
  }
}
