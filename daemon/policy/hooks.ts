import type { Hook } from '../../schemas/methods/hooks.ts';
import type { Core } from '../core.ts';
import type { RepoRecord } from '../repos/records.ts';
import type { Collection, Indexes } from '../store/collection.ts';

/** The `repoId` of a hook for every repository. */
export const SITE_WIDE = 0;

export interface HookRecord extends Omit<Hook, 'repo'> {
  repoId: number;
}

const indexes = {
  name: (hook) => [[hook.name]],
  repo: (hook) => [[hook.repoId, hook.name]],
} satisfies Indexes<HookRecord>;

/** The custom hooks. */
export class Hooks {
  readonly records: Collection<HookRecord, keyof typeof indexes>;

  constructor({ store, catalog }: Pick<Core, 'store' | 'catalog'>) {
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
