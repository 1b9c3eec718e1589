import type { Hook } from '../../../../schemas/methods/hooks.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';

/** The `repoId` of a hook for every repository. */
export const SITE_WIDE = 0;

export interface HookRecord extends Omit<Hook, 'repo'> {
  repoId: number;
  /** Who last gave its command. */
  setUpById?: number | undefined;
}

const indexes = {
  name: (hook) => [[hook.name]],
  repo: (hook) => [[hook.repoId, hook.name]],
} satisfies Indexes<HookRecord>;

/** The custom hooks. */
export class Hooks {
  readonly records: Collection<HookRecord, keyof typeof indexes>;

  constructor({ store, catalog }: { store: Store; catalog: Catalog }) {
    this.records = store.collection<HookRecord, keyof typeof indexes>('hooks', indexes);
    catalog.onRemoveRepo((transaction, repoId) => {
      for (const { id } of this.records.filter('repo', repoId)) this.records.remove(transaction, id);
    });
  }

  /** In the order in which they run. */
  activeFor(repo: RepoRecord): HookRecord[] {
    return [SITE_WIDE, repo.id]
      .flatMap((repoId) => this.records.filter('repo', repoId))
      .filter(({ enabled, repoType }) => enabled && (repoType ?? repo.type) === repo.type);
  }
}
