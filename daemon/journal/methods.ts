import { listJournal } from '../../schemas/methods/journal.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import type { Store } from '../store/store.ts';

export function journalMethods(store: Store): Binding[] {
  return [bind(listJournal, (paging) => store.events.page({ ...paging, descending: true }))];
}
