// Teams become user groups, and collaborators get grants. A later run also takes back what the forge has.
import { grantOnRepo } from '../../../../schemas/methods/grants.ts';
import { addMember, createUserGroup, removeMember } from '../../../../schemas/methods/user-groups.ts';
import { type Holder, isSameHolder } from '../../../model/permissions/levels.ts';
import type { TeamLink } from './records.ts';
import type { AccessLevel, ForgeRepo, Team } from '../sources/forge.ts';
import type { People } from './people.ts';
import type { ImportRun } from './run.ts';

/** By the team's key. In a dry run, one that would be made has the id 0. */
export type ImportedTeams = Map<string, { name: string; id: number }>;

export type WantedGrant = Holder & { level: AccessLevel };

/** A group that has the name already has other members, so it is never taken over. */
async function addGroup(
  run: ImportRun,
  { key, name: teamName }: Team,
  old: TeamLink | undefined,
): Promise<TeamLink> {
  const { choices, userGroups, records, store, caller } = run;
  const stem = `${choices.owner}-${teamName}`.replace(/[^\w.-]+/g, '-').replace(/^[^a-z\d]+/i, '');
  let name = stem;
  for (let count = 2; userGroups.find(name); count++) name = `${stem}-${count}`;
  const { id } = await run.call(createUserGroup, {
    name,
    description: `The team ${teamName} of ${choices.owner}`,
  });
  return store.commit(caller, (transaction) => {
    if (old) records.teams.remove(transaction, old.id);
    return records.teams.insert(transaction, {
      site: choices.url,
      key: `${choices.owner.toLowerCase()} ${key}`,
      userGroupId: id,
      memberIds: [],
    });
  });
}

export async function importTeams(run: ImportRun, people: People): Promise<ImportedTeams> {
  const { choices, records, users, userGroups, store, caller } = run;
  const imported: ImportedTeams = new Map();
  for (const team of await run.forge.teams()) {
    const memberIds: number[] = [];
    for (const member of team.members)
      memberIds.push(...[await people.accountOf(member)].filter((id) => id !== undefined));
    const known = records.teams.find('key', choices.url, `${choices.owner.toLowerCase()} ${team.key}`);
    const existing = known && userGroups.find(known.userGroupId) && known;
    const link = existing ?? (choices.dryRun ? undefined : await addGroup(run, team, known));
    imported.set(team.key, { name: team.name, id: link?.userGroupId ?? 0 });
    if (!link || choices.dryRun) continue;

    const userGroup = link.userGroupId;
    for (const user of link.memberIds.filter((id) => !memberIds.includes(id) && users.find(id)))
      await run.call(removeMember, { userGroup, user });
    // On record first, so that a crash leaves no member whom a later run would not remove.
    await store.commit(caller, (transaction) => records.teams.put(transaction, { ...link, memberIds }));
    for (const user of memberIds.filter((id) => !users.find(id)?.groupIds.includes(userGroup)))
      await run.call(addMember, { userGroup, user });
  }
  return imported;
}

export async function readGrants(
  run: ImportRun,
  people: People,
  teams: ImportedTeams,
  source: ForgeRepo,
): Promise<WantedGrant[]> {
  const access = await run.forge.accessTo(source);
  const grants: WantedGrant[] = [];
  for (const { person, level } of access.people) {
    const id = await people.accountOf(person);
    if (id !== undefined) grants.push({ holder: 'user', id, level });
  }
  for (const { key, level } of access.teams) {
    const id = teams.get(key)?.id;
    if (id !== undefined) grants.push({ holder: 'userGroup', id, level });
  }
  return grants;
}

export async function applyGrants(run: ImportRun, repoId: number, wanted: WantedGrant[]): Promise<void> {
  const { catalog, records, store, caller } = run;
  const levelOf = (holder: Holder): string | undefined =>
    catalog.requireRepo(repoId).grants.find((grant) => isSameHolder(grant, holder))?.level;
  const grant = ({ holder, id }: Holder, level: AccessLevel | null): Promise<unknown> =>
    run.call(grantOnRepo, {
      repo: repoId,
      level,
      ...(holder === 'user' ? { user: id } : { holderGroup: id }),
    });

  for (const former of records.repos.get(repoId)!.holders)
    if (levelOf(former) && !wanted.some((each) => isSameHolder(each, former))) await grant(former, null);
  const holders = wanted.map(({ holder, id }) => ({ holder, id }));
  await store.commit(caller, (transaction) => records.repos.update(transaction, repoId, { holders }));
  for (const each of wanted) if (levelOf(each) !== each.level) await grant(each, each.level);
}
