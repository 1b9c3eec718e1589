import {
  createProtection,
  deleteProtection,
  listProtections,
  updateProtection,
} from '../../../../schemas/methods/protections.ts';
import { foldName } from '../../../../schemas/names.ts';
import type { ForgeProtection } from '../sources/forge.ts';
import type { ImportedTeams } from './access.ts';
import type { People } from './people.ts';
import { attempt, type ImportRun, note, type Notes } from './run.ts';

const MOST_PROTECTIONS = 1000;

/** Our patterns have only `*`, so the result may cover more names, and never fewer. */
export const toPattern = (glob: string): string =>
  glob.replace(/\\.|\*\*\/|\[[^\]]*\]|\{.*\}|\?/g, '*').replace(/\*+/g, '*');

const both = <Item>(one: Item[], other: Item[]): Item[] => one.filter((each) => other.includes(each));

/** What two rules for the same refs demand together. */
function stricter(one: ForgeProtection, other: ForgeProtection): ForgeProtection {
  const [first, second] = [one.pushers, other.pushers];
  const rules = one.kind === 'branch' && {
    requirePullRequest: Boolean(one.requirePullRequest || other.requirePullRequest),
    requireCodeOwners: Boolean(one.requireCodeOwners || other.requireCodeOwners),
    requireResolvedThreads: Boolean(one.requireResolvedThreads || other.requireResolvedThreads),
    requiredApprovals: Math.max(one.requiredApprovals ?? 0, other.requiredApprovals ?? 0),
    requiredChecks: [...new Set([...(one.requiredChecks ?? []), ...(other.requiredChecks ?? [])])],
  };
  return {
    ...one,
    ...rules,
    allowForce: one.allowForce && other.allowForce,
    allowDelete: one.allowDelete && other.allowDelete,
    pushers:
      first && second
        ? { users: both(first.users, second.users), teams: both(first.teams, second.teams) }
        : (first ?? second),
  };
}

/** One for each kind and pattern, in our notation. */
export function translateProtections(rules: ForgeProtection[], notes: Notes): ForgeProtection[] {
  const joined = new Map<string, ForgeProtection>();
  for (const rule of rules) {
    const own = { ...rule, pattern: toPattern(rule.pattern) };
    if (/[[{?]/.test(rule.pattern))
      note(
        notes.leftBehind,
        `protection \`${rule.pattern}\`: here it is \`${own.pattern}\`, which covers more`,
      );
    const earlier = joined.get(`${own.kind} ${own.pattern}`);
    joined.set(`${own.kind} ${own.pattern}`, earlier ? stricter(earlier, own) : own);
  }
  return [...joined.values()];
}

export async function applyProtections(
  run: ImportRun,
  { people, teams }: { people: People; teams: ImportedTeams },
  repo: number,
  wanted: ForgeProtection[],
  notes: Notes,
): Promise<void> {
  const { records, store, caller } = run;
  const { items: existing } = await run.call(listProtections, { repo, limit: MOST_PROTECTIONS });
  const protectionIds: number[] = [];
  for (const { kind, pushers: named, ...rule } of wanted) {
    const pushers = named && {
      users: named.users.flatMap((login) => people.idOfLogin(login) ?? []),
      userGroups: [...teams.values()]
        .filter(({ name }) => named.teams.map(foldName).includes(foldName(name)))
        .map(({ id }) => id),
    };
    const old = existing.find((each) => each.kind === kind && each.pattern === rule.pattern);
    const saved = await attempt(run, notes, `protection \`${rule.pattern}\``, () =>
      old
        ? run.call(updateProtection, { repo, id: old.id, ...rule, pushers })
        : run.call(createProtection, { repo, kind, ...rule, pushers }),
    );
    protectionIds.push(...[(saved ?? old)?.id].filter((id) => id !== undefined));
  }
  const former = records.repos.get(repo)!.protectionIds;
  for (const { id } of existing)
    if (former.includes(id) && !protectionIds.includes(id)) await run.call(deleteProtection, { repo, id });
  await store.commit(caller, (transaction) => records.repos.update(transaction, repo, { protectionIds }));
}
