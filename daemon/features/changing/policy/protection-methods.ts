import { AppError } from '../../../../schemas/errors.ts';
import type { Protection, PusherRefs } from '../../../../schemas/methods/protections.ts';
import * as methods from '../../../../schemas/methods/protections.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { bind, type Binding } from '../../feature.ts';
import { covers, type ProtectionRecord, type Protections } from './protections.ts';

/** Every ref of a push is held against every rule. */
const MOST_RULES = 100;

interface Parts {
  store: Store;
  users: Users;
  userGroups: UserGroups;
  access: Access;
  catalog: Catalog;
  backends: Backends;
}

export function protectionMethods(parts: Parts, { records }: Protections): Binding[] {
  const { store, catalog, users, userGroups, access, backends } = parts;

  async function describe(rules: ProtectionRecord[]): Promise<Protection[]> {
    const repo = rules[0] && catalog.requireRepo(rules[0].repoId);
    const backend = backends.available.find(({ type }) => type === repo?.type);
    const refs = repo && (await backend?.refs(catalog.pathOf(repo)));
    const names = refs ? [...refs.branches, ...refs.bookmarks] : [];
    const described: Protection[] = [];
    for (const { pushers, ...rule } of rules)
      described.push({
        ...rule,
        matches: (await filterPaced(names, ({ name }) => covers(rule, { kind: 'branch', name }))).length,
        pushers: pushers && {
          users: pushers.userIds.flatMap((id) => users.find(id)?.username ?? []),
          userGroups: pushers.groupIds.flatMap((id) => userGroups.find(id)?.name ?? []),
        },
      });
    return described;
  }

  const write = async (
    caller: Caller,
    change: (transaction: Transaction) => ProtectionRecord,
  ): Promise<Protection> => (await describe([await store.commit(caller, change)]))[0]!;

  /** Adding a group takes read on it, as for a grant; keeping one does not. */
  function resolve(
    refs: PusherRefs,
    caller: Caller,
    keptGroupIds: number[] = [],
  ): ProtectionRecord['pushers'] {
    const groupIdOf = (ref: Ref): number => {
      if (!keptGroupIds.some((id) => id === userGroups.find(ref)?.id))
        access.check(caller, { needs: 'userGroup', param: 'pushers', level: 'read' }, { pushers: ref });
      return userGroups.require(ref).id;
    };
    return (
      refs && {
        userIds: [...new Set(refs.users.map((ref) => users.requirePerson(ref, 'pushers').id))],
        groupIds: [...new Set(refs.userGroups.map(groupIdOf))],
      }
    );
  }

  function requireRule(repo: RepoRecord, id: number): ProtectionRecord {
    const rule = records.get(id);
    if (rule?.repoId === repo.id) return rule;
    throw new AppError('not_found', `\`${repo.name}\` has no protection ${id}`, { field: 'id' });
  }

  function checkPatternIsFree(repo: RepoRecord, pattern: string): void {
    if (records.find('repo', repo.id, pattern))
      throw new AppError('conflict', `there is already a rule for \`${pattern}\``, { field: 'pattern' });
  }

  return [
    bind(methods.listProtections, async ({ repo, ...paging }) => {
      const prefixes = [[catalog.requireRepo(repo).id]];
      const { items, next } = records.page({ ...paging, index: 'repo', prefixes });
      return { items: await describe(items), next };
    }),

    bind(methods.createProtection, ({ repo: ref, pushers, ...fields }, caller) =>
      write(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        checkPatternIsFree(repo, fields.pattern);
        if (records.count('repo', repo.id) >= MOST_RULES)
          throw new AppError('conflict', `a repository has at most ${MOST_RULES} rules`, {
            field: 'pattern',
          });
        transaction.record('protection.created', repoSubject(repo), { pattern: fields.pattern });
        return records.insert(transaction, { ...fields, repoId: repo.id, pushers: resolve(pushers, caller) });
      }),
    ),

    bind(methods.updateProtection, ({ repo: ref, id, pushers, ...wanted }, caller) =>
      write(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const before = requireRule(repo, id);
        const changes = changesTo(before, {
          ...wanted,
          pushers: pushers && resolve(pushers, caller, before.pushers?.groupIds),
        });
        if (changes.pattern) checkPatternIsFree(repo, changes.pattern);
        const rule = records.put(transaction, { ...before, ...changes });
        const fields = Object.keys(changes);
        if (fields.length > 0)
          transaction.record('protection.updated', repoSubject(repo), { pattern: rule.pattern, fields });
        return rule;
      }),
    ),

    bind(methods.deleteProtection, ({ repo: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        transaction.record('protection.deleted', repoSubject(repo), {
          pattern: requireRule(repo, id).pattern,
        });
        records.remove(transaction, id);
        return {};
      }),
    ),
  ];
}
