import { listStatuses, setStatus } from '../../../../schemas/methods/statuses.ts';
import { refuseArchived, repoSubject, type RepoRecord } from '../../../model/repos/records.ts';
import type { Reviews } from '../review/records.ts';
import { bind, type Binding } from '../../feature.ts';
import { worstState } from '../../../../schemas/check-states.ts';
import type { Statuses } from './records.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import { signedIn } from '../../../model/accounts/caller.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { Store } from '../../../base/store/store.ts';

const MOST_NAMES = 200;

interface Parts {
  store: Store;
  catalog: Catalog;
  histories: Histories;
}

export function statusMethods(parts: Parts, statuses: Statuses, reviews: Reviews): Binding[] {
  const { store, catalog, histories } = parts;

  const changesetOf = async (repo: RepoRecord, rev: string): Promise<string> =>
    reviews.findOffered(repo.id, rev) ? rev : (await histories.at(repo.id, rev)).id;

  return [
    bind(setStatus, async ({ repo: ref, rev, url: given, name, state, description }, caller) => {
      const found = catalog.requireRepo(ref);
      const changeset = await changesetOf(found, rev);
      const [{ id, username }, url] = [signedIn(caller), given ?? null];
      return store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(found.id);
        refuseArchived(repo);
        if (!statuses.find(repo.id, changeset, name) && statuses.of(repo.id, changeset).length >= MOST_NAMES)
          throw new AppError('conflict', `a changeset has results under at most ${MOST_NAMES} names`, {
            field: 'name',
          });
        const result = { changeset, name, state, url };
        transaction.record('status.changed', repoSubject(repo), result);
        const creator = { id, username };
        return statuses.set(transaction, {
          ...result,
          description,
          repoId: repo.id,
          creator,
          updatedAt: Date.now(),
        });
      });
    }),

    bind(listStatuses, async ({ repo: ref, rev, changesets }) => {
      if ((rev === undefined) === (changesets === undefined))
        throw new AppError('invalid_input', 'give either `rev` or `changesets`', { field: 'rev' });
      const repo = catalog.requireRepo(ref);
      const ids = changesets ?? [await changesetOf(repo, rev!)];
      const items = (await mapPaced([...new Set(ids)], (id) => statuses.of(repo.id, id))).flat();
      return { state: worstState(items), items };
    }),
  ];
}
