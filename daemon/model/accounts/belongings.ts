import { Belonging } from '../../../schemas/methods/hand-over.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { Transaction } from '../../base/store/store.ts';
import type { UserRecord } from './users.ts';

export interface Owned extends Belonging {
  /** Returns false if this heir cannot have it. */
  handOver(transaction: Transaction, heir: UserRecord): unknown;
}

/** What each feature keeps in a user's name. */
export class Belongings {
  readonly #finders: ((userId: number) => Owned[])[] = [];

  register(find: (userId: number) => Owned[]): void {
    this.#finders.push(find);
  }

  /** For records that only note who set them up. There are few, so they need no index. */
  registerSetUp<Item extends { id: number; setUpById?: number | undefined }>(
    records: Pick<Collection<Item>, 'all' | 'put'>,
    describe: (item: Item) => Omit<Belonging, 'id'>,
  ): void {
    this.register((userId) =>
      records
        .all()
        .filter(({ setUpById }) => setUpById === userId)
        .map((item) => ({
          ...describe(item),
          id: item.id,
          handOver: (transaction, heir) => records.put(transaction, { ...item, setUpById: heir.id }),
        })),
    );
  }

  /** Sorted by kind, with repositories first: an heir gets a pull request only if they can read its target by then. */
  of(userId: number): Owned[] {
    const rank = ({ kind }: Owned): number => Belonging.shape.kind.options.indexOf(kind);
    return this.#finders.flatMap((find) => find(userId)).sort((one, other) => rank(one) - rank(other));
  }
}

/** For a record that someone sets up in a repository, or else for the whole site. */
export const whereIn = (
  repo: { name: string } | undefined,
  inRepo: string,
  onSite = '',
): Pick<Belonging, 'repo' | 'page'> =>
  repo ? { repo: repo.name, page: `${repo.name}/${inRepo}` } : { repo: null, page: onSite };
