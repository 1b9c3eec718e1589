import { AppError } from '../../../../schemas/errors.ts';
import type { Protection, PusherRefs } from '../../../../schemas/methods/protections.ts';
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
import { demandsAnything, NO_MERGE_RULES, sumOf } from './merge-rules.ts';
import * as methods from '../../../../schemas/methods/protections.ts';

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
    const backend = repo && backends.find(repo.type);
    const refs = repo && (await backend?.refs(catalog.pathOf(repo)));
    const named = { branch: refs?.branches ?? [], bookmark: refs?.bookmarks ?? [], tag: refs?.tags ?? [] };
    async function countMatches(rule: ProtectionRecord): Promise<number> {
      let count = 0;
      for (const [kind, list] of Object.entries(named))
        count += (await filterPaced(list, ({ name }) => covers(rule, { kind, name }))).length;
      return count;
    }
    const described: Protection[] = [];
    for (const { pushers, ...rule } of rules)
      described.push({
        kind: 'branch',
        ...NO_MERGE_RULES,
        ...rule,
        matches: await countMatches({ ...rule, pushers }),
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

  function checkRule({ id, repoId, kind = 'branch', pattern, ...rest }: ProtectionRecord): void {
    if (kind === 'tag' && pattern.startsWith('refs/tags/'))
      throw new AppError('invalid_input', 'pattern: must be the short name, without "refs/tags/"', {
        field: 'pattern',
      });
    if (kind === 'tag' && demandsAnything(sumOf([rest])))
      throw new AppError('invalid_input', 'only a branch can require pull requests or checks, not a tag', {
        field: 'kind',
      });
    if (
      records
        .filter('repo', repoId, pattern)
        .some((other) => other.id !== id && (other.kind ?? 'branch') === kind)
    )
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

        if (records.count('repo', repo.id) >= MOST_RULES)
          throw new AppError('conflict', `a repository has at most ${MOST_RULES} rules`, {
            field: 'pattern',
          });
        transaction.record('protection.created', repoSubject(repo), { pattern: fields.pattern });
        const rule = records.insert(transaction, {
          ...fields,
          repoId: repo.id,
          pushers: resolve(pushers, caller),
        });
        checkRule(rule);
        return rule;
      }),
    ),

    bind(methods.updateProtection, ({ repo: ref, id, pushers, ...wanted }, caller) =>
      write(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const before = { ...NO_MERGE_RULES, ...requireRule(repo, id) };
        const changes = changesTo(before, {
          ...wanted,
          pushers: pushers && resolve(pushers, caller, before.pushers?.groupIds),
        });
        const rule = records.put(transaction, { ...before, ...changes });
        checkRule(rule);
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
