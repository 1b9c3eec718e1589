import { listReceipts, type Receipt } from '../../../../schemas/methods/pushes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';

const TYPES = ['push.finished', 'push.failed'];
/** Keeps the daemon from walking the whole log for a caller who may see little of it. */
const MOST_EXAMINED = 5000;

interface Parts {
  store: Store;
  access: Access;
  catalog: Catalog;
}

export function receiptMethods({ store: { events }, catalog, access }: Parts): Binding[] {
  return [
    bind(listReceipts, ({ repo, ...paging }, caller) => {
      const range =
        repo === undefined
          ? { index: 'type' as const, prefixes: TYPES.map((type) => [type]) }
          : { index: 'subject' as const, prefixes: [['repo', catalog.requireRepo(repo).id]] };
      let examined = 0;
      const { items, next } = events.page({
        ...range,
        ...paging,
        descending: true,
        where: (entry) =>
          ++examined > MOST_EXAMINED ||
          (TYPES.includes(entry.type) && access.view(caller, entry) !== undefined),
      });
      const receipts = items.filter(({ type }) => TYPES.includes(type));
      return { items: receipts.flatMap((entry) => access.view(caller, entry) ?? []) as Receipt[], next };
    }),
  ];
}
