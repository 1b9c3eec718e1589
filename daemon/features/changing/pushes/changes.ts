import { AppError } from '../../../../schemas/errors.ts';
import { listChangedRefs, listChanges } from '../../../../schemas/methods/changes.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { ChangeLog } from '../../../vcs/changes/change-log.ts';
import { toRefChange } from '../../../vcs/contract/refs.ts';
import { bind, type Binding } from '../../feature.ts';

export function changeMethods({ catalog, changeLog }: { catalog: Catalog; changeLog: ChangeLog }): Binding[] {
  return [
    bind(listChanges, ({ repo, ...paging }) =>
      changeLog.records.page({
        ...paging,
        index: 'repo',
        prefixes: [[catalog.requireRepo(repo).id]],
        descending: true,
      }),
    ),

    bind(listChangedRefs, ({ repo: ref, number, after }) => {
      const repo = catalog.requireRepo(ref);
      const change = changeLog.records.find('repo', repo.id, number);
      if (!change)
        throw new AppError('not_found', `\`${repo.name}\` has no change ${number}`, { field: 'number' });
      const { items, next } = changeLog.moves.pages.page({
        index: 'change',
        prefixes: [[change.id]],
        limit: 1,
        after,
      });
      return { items: items.flatMap(({ moves }) => moves.map(toRefChange)), next };
    }),
  ];
}
