import type { MergeRules, Protection } from '../../../../schemas/methods/protections.ts';
import { isLastingBranch, type NamedRef } from '../../../../schemas/revisions.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { MergeClaim, RefEffect, RefGuard } from '../../../vcs/contract/rules.ts';
import { demandsAnything, sumOf } from './merge-rules.ts';
import { matchesPattern } from './pattern.ts';

export interface ProtectionRecord
  extends Pick<Protection, 'id' | 'pattern' | 'allowForce' | 'allowDelete'>, Partial<MergeRules> {
  repoId: number;
  /** `branch` if absent. */
  kind?: Protection['kind'];
  /** Ids are never reused, so those of deleted users and groups can stay. */
  pushers: { userIds: number[]; groupIds: number[] } | null;
}

/** The results of builds. */
export interface CheckResults {
  hasPassed(repoId: number, changeset: string, name: string): boolean;
  /** Changes with any of them. */
  readonly version: number;
}

interface Parts {
  store: Store;
  access: Access;
  catalog: Catalog;
  userGroups: UserGroups;
  checks: CheckResults;
}

const FORBIDDEN = {
  rewrite: 'it may only move forward; no forced push',
  addHead: 'it may not get another head; merge or rebase first',
  close: 'it may not be closed',
  delete: 'it may not be deleted',
};

const indexes = { repo: (rule) => [[rule.repoId, rule.pattern]] } satisfies Indexes<ProtectionRecord>;

/** Clients take a tag of a branch's name for that branch, and a clone checks out `@` in place of `default`. */
const standsIn = ({ pattern }: ProtectionRecord, { kind, name }: { kind: string; name: string }): boolean =>
  kind === 'tag'
    ? name === pattern
    : kind === 'bookmark' && name === '@' && matchesPattern(pattern, 'default');

export function covers(
  rule: ProtectionRecord,
  { kind, name: given }: { kind: string; name: string },
): boolean {
  const ref = { kind, name: given.normalize('NFC') };
  if ((rule.kind === 'tag' ? kind === 'tag' : isLastingBranch(ref)) && matchesPattern(rule.pattern, ref.name))
    return true;
  return standsIn(rule, ref) && demandsAnything(sumOf([rule]));
}

function forbiddenEffect(rules: ProtectionRecord[], kind: string, effect: RefEffect): string | undefined {
  const allowing = effect === 'delete' || effect === 'close' ? 'allowDelete' : 'allowForce';
  if (effect === 'advance' || rules.every((rule) => rule[allowing])) return undefined;
  return kind === 'tag' && effect === 'rewrite' ? 'it may not be moved' : FORBIDDEN[effect];
}

/** The rules for protected branches and tags. */
export class Protections {
  readonly records: Collection<ProtectionRecord, keyof typeof indexes>;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.records = parts.store.collection<ProtectionRecord, keyof typeof indexes>('protections', indexes);
    this.#parts = parts;
    parts.catalog.onRemoveRepo((transaction, repoId) => {
      for (const { id } of this.records.filter('repo', repoId)) this.records.remove(transaction, id);
    });
  }

  /** Undefined if the repository has no rules. */
  guardFor(caller: Caller, repoId: number, merge?: MergeClaim): RefGuard | undefined {
    const { access, catalog, checks } = this.#parts;
    const rules = this.records
      .filter('repo', repoId)
      .map((rule) => ({ ...rule, mayPush: this.#isPusher(caller, rule) }));
    if (rules.length === 0) return undefined;
    const isAdmin = access.levelOn(catalog.repos.get(repoId)!, caller) === 'admin';

    /** Why the rules about pull requests and checks refuse this move, if they do. */
    function unreviewed(matching: ProtectionRecord[], ref: Parameters<RefGuard>[0]): string | undefined {
      const wanted = sumOf(matching);
      if (!demandsAnything(wanted)) return undefined;
      if (merge?.refs.some(({ kind, name }) => kind === ref.kind && name === ref.name))
        return (ref.id ?? merge.changeset) === merge.changeset
          ? merge.lacks(wanted)
          : 'the merge would give it another head';
      // No pull request can go to a branch that does not exist yet.
      if (ref.isNew && (isAdmin || matching.some(({ pushers }) => pushers))) return undefined;
      if (wanted.requirePullRequest)
        return ref.isNew
          ? "only the repository's admins and named pushers may create it"
          : 'it takes changes only through a pull request';
      const { id } = ref;
      const lacking = wanted.requiredChecks.filter((name) => !id || !checks.hasPassed(repoId, id, name));
      return lacking.length > 0
        ? `${id?.slice(0, 12) ?? 'this change'} has not passed \`${lacking.join('`, `')}\``
        : undefined;
    }

    const guard: RefGuard = (ref, effect) => {
      const matching = rules.filter((rule) => covers(rule, ref));
      if (matching.length === 0) return undefined;
      const why = matching.some(({ mayPush }) => !mayPush)
        ? `user \`${caller.user?.username ?? 'anonymous'}\` is not among those who may push to it`
        : (forbiddenEffect(matching, ref.kind, effect) ??
          (effect === 'advance' || effect === 'rewrite' ? unreviewed(matching, ref) : undefined));
      return why && `${ref.kind} \`${ref.name}\` is protected: ${why}`;
    };
    // A merge's guard has no `basis`, and so is asked anew each time: what a pull request lacks can change at any moment.
    if (merge) return guard;
    const results = sumOf(rules).requiredChecks.length > 0 && checks.version;
    return Object.assign(guard, { basis: JSON.stringify([rules, isAdmin, results]) });
  }

  mergeRulesFor(repoId: number, refs: NamedRef[]): MergeRules {
    return sumOf(this.records.filter('repo', repoId).filter((rule) => refs.some((ref) => covers(rule, ref))));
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
      this.#parts.userGroups.of(user).some(({ id, active }) => active && pushers.groupIds.includes(id))
    );
  }
}
