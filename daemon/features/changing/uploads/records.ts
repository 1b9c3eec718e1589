import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';

export interface UploadRecord {
  id: number;
  /** In its URL, and of its file. Never the same twice, even after a restore. */
  name: string;
  repoId: number;
  userId: number;
  length: number;
  /** This much is on disk. */
  offset: number;
  expiresAt: number;
  /** Of the last delivery that began. */
  attempt: string | null;
}

const indexes = {
  name: ({ name }) => [[name]],
  repo: ({ repoId }) => [[repoId]],
  user: ({ userId }) => [[userId]],
} satisfies Indexes<UploadRecord>;

/** Uploads of `faliro push` that their clients have not yet let go of. */
export class UploadRecords {
  readonly records: Collection<UploadRecord, keyof typeof indexes>;
  /** Ids of those that are being pushed, and so count as a push. */
  readonly delivering = new Set<number>();

  constructor(store: Store) {
    this.records = store.collection<UploadRecord, keyof typeof indexes>('uploads', indexes);
  }

  /** The room that they take of a repository's quota. */
  reservedIn(repoId: number): number {
    return this.records
      .filter('repo', repoId)
      .reduce((bytes, { id, length }) => bytes + (this.delivering.has(id) ? 0 : length), 0);
  }
}
