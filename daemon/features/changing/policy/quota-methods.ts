import { getQuota, listQuotas, type Quota, setQuota } from '../../../../schemas/methods/quotas.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { repoSubject } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';
import type { Quotas } from './quotas.ts';

export function quotaMethods(
  { store, catalog }: { store: Store; catalog: Catalog },
  quotas: Quotas,
): Binding[] {
  const { records } = quotas;
  return [
    bind(getQuota, ({ repo }) => quotas.describe(catalog.requireRepo(repo))),

    bind(setQuota, async ({ repo: ref, bytes }, caller) => {
      const changed = await store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        if ((records.get(repo.id)?.bytes ?? null) === bytes) return repo;
        if (bytes === null) records.remove(transaction, repo.id);
        else records.put(transaction, { id: repo.id, bytes });
        transaction.record('repo.quotaChanged', repoSubject(repo), { bytes });
        return repo;
      });
      return quotas.describe(changed);
    }),

    bind(listQuotas, async (paging) => {
      const page = records.page({ ...paging, where: ({ id }) => catalog.findRepo(id) !== undefined });
      const items: Quota[] = [];
      // One at a time, since each may have to be measured.
      for (const repo of page.items.map(({ id }) => catalog.requireRepo(id)))
        items.push(await quotas.describe(repo));
      return { items, next: page.next };
    }),
  ];
}
