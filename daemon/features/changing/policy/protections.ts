import type { Protection } from '../../../../schemas/methods/protections.ts';
import { isLastingBranch, type NamedRef } from '../../../../schemas/revisions.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RefGuard } from '../../../vcs/contract/rules.ts';
import { matchesPattern } from './pattern.ts';

export interface ProtectionRecord extends Omit<Protection, 'pushers' | 'matches'> {
  repoId: number;
  /** Ids are never reused, so those of deleted users and groups can stay. */
  pushers: { userIds: number[]; groupIds: number[] } | null;
}

const indexes = { repo: (rule) => [[rule.repoId, rule.pattern]] } satisfies Indexes<ProtectionRecord>;

export const covers = ({ pattern }: { pattern: string }, ref: { kind: string; name: string }): boolean =>
  isLastingBranch(ref) && matchesPattern(pattern, ref.name.normalize('NFC'));

/** The rules for protected branches. */
export class Protections {
  readonly records: Collection<ProtectionRecord, keyof typeof indexes>;
  readonly #userGroups: UserGroups;

  constructor({ store, catalog, userGroups }: { store: Store; catalog: Catalog; userGroups: UserGroups }) {
    this.records = store.collection<ProtectionRecord, keyof typeof indexes>('protections', indexes);
    this.#userGroups = userGroups;
    catalog.onRemoveRepo((transaction, repoId) => {
      for (const { id } of this.records.filter('repo', repoId)) this.records.remove(transaction, id);
    });
  }

  /** Undefined if the repository has no rules. */
  guardFor(caller: Caller, repoId: number): RefGuard | undefined {
    const rules = this.records
      .filter('repo', repoId)
      .map((rule) => ({ ...rule, mayPush: this.#isPusher(caller, rule) }));
    if (rules.length === 0) return undefined;
    const guard: RefGuard = ({ kind, name }, effect) => {
      const matching = rules.filter((rule) => covers(rule, { kind, name }));
      const refuse = (why: string): string => `${kind} \`${name}\` is protected: ${why}`;
      if (matching.some(({ mayPush }) => !mayPush))
        return refuse(
          `user \`${caller.user?.username ?? 'anonymous'}\` is not among those who may push to it`,
        );
      const lacking = effect === 'delete' || effect === 'close' ? 'allowDelete' : 'allowForce';
      return effect !== 'advance' && matching.some((rule) => !rule[lacking])
        ? refuse(FORBIDDEN[effect])
        : undefined;
    };
    return Object.assign(guard, { basis: JSON.stringify(rules) });
  }

  protectedIn(repoId: number): (ref: NamedRef) => boolean {
    const rules = this.records.filter('repo', repoId);
    return (ref) => rules.some((rule) => covers(rule, ref));
  }

  #isPusher({ user }: Caller, { pushers }: ProtectionRecord): boolean {
    if (!pushers) return true;
    if (!user) return false;
    return (
      pushers.userIds.includes(user.id) ||
      this.#userGroups.of(user).some(({ id, active }) => active && pushers.groupIds.includes(id))
    );
  }
}

const FORBIDDEN = {
  rewrite: 'it may only move forward; no forced push',
  addHead: 'it may not get another head; merge or rebase first',
  close: 'it may not be closed',
  delete: 'it may not be deleted',
};
