import { AppError } from '../../../schemas/errors.ts';
import { type Store, THE_SERVER, type Transaction } from './store.ts';
import { toFormat2 } from './to-format-2.ts';

export type Migration = (store: Store, transaction: Transaction) => void;

/** Entry n takes a store from format n + 1 to n + 2. A released entry never changes. */
const released: Migration[] = [toFormat2];

export const NEWEST_FORMAT = released.length + 1;

export function refuseNewer(store: Store, newest = NEWEST_FORMAT): void {
  const found = store.value<number>('format').get() ?? newest;
  if (found <= newest) return;
  throw new AppError(
    'unavailable',
    `the store has format ${found}, and this Faliro reads up to ${newest}: run the newer version that wrote it`,
  );
}

/** Brings the store to the newest format, one whole step at a time. */
export async function upgradeStore(store: Store, migrations: Migration[] = released): Promise<void> {
  const newest = migrations.length + 1;
  const format = store.value<number>('format');
  const found = format.get();
  if (found === undefined) return store.commit(THE_SERVER, (transaction) => format.set(transaction, newest));
  refuseNewer(store, newest);
  for (const [step, migrate] of migrations.slice(found - 1).entries()) {
    await store.commit(THE_SERVER, (transaction) => {
      migrate(store, transaction);
      format.set(transaction, found + step + 1);
    });
  }
}
