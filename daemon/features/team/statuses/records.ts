import type { Status } from '../../../../schemas/methods/statuses.ts';
import type { Collection, Indexes, Writes } from '../../../base/store/collection.ts';
import type { CheckResults } from '../../changing/policy/protections.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Store } from '../../../base/store/store.ts';

export interface StatusRecord extends Status {
  repoId: number;
}

const indexes = {
  changeset: ({ repoId, changeset, name }) => [[repoId, changeset, name]],
} satisfies Indexes<StatusRecord>;

/** The latest result of each build. Those of one repository say nothing of another, not even of a fork. */
export class Statuses implements CheckResults {
  readonly #records: Collection<StatusRecord, keyof typeof indexes>;

  constructor({ store, catalog }: { store: Store; catalog: Catalog }) {
    this.#records = store.collection<StatusRecord, keyof typeof indexes>('statuses', indexes);
    catalog.onRemoveRepo((transaction, repoId) => {
      for (const { id } of this.#records.filter('changeset', repoId)) this.#records.remove(transaction, id);
    });
  }

  get version(): number {
    return this.#records.lastId;
  }

  /** By name. */
  of(repoId: number, changeset: string): StatusRecord[] {
    return this.#records.filter('changeset', repoId, changeset);
  }

  find(repoId: number, changeset: string, name: string): StatusRecord | undefined {
    return this.#records.find('changeset', repoId, changeset, name);
  }

  hasPassed(repoId: number, changeset: string, name: string): boolean {
    return this.find(repoId, changeset, name)?.state === 'success';
  }

  /** Each report gets a new id, which makes `version` change. */
  set(writes: Writes, status: Omit<StatusRecord, 'id'>): StatusRecord {
    const earlier = this.find(status.repoId, status.changeset, status.name);
    if (earlier) this.#records.remove(writes, earlier.id);
    return this.#records.insert(writes, status);
  }
}
