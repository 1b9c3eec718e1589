// The objects of Kallithea's API, with the fields of both the manual and version 0.7.
import type { ChangesetSummary } from '../../../../schemas/history.ts';
import type { GuardedKind, Level } from '../../../../schemas/permissions.ts';
import type { Store } from '../../../base/store/store.ts';
import { limitOf } from '../../../model/access/limited-callers.ts';
import { DEFAULT_USER_ID, type UserRecord } from '../../../model/accounts/users.ts';
import type { Guarded } from '../../../model/permissions/levels.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { describeRepo } from '../../../vcs/repos/describe.ts';
import type { Call } from './call.ts';

export type ApiObject = Record<string, unknown>;

export const permissionPrefixes = { repo: 'repository.', repoGroup: 'group.', userGroup: 'usergroup.' };

export const permissionName = (kind: GuardedKind, level: Level): string => permissionPrefixes[kind] + level;

/** The server's local time, with no zone. A commit may claim a date that no calendar holds. */
export function localTime(time: number, precision: 'seconds' | 'milliseconds' = 'seconds'): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  if (Number.isNaN(local.getTime())) return localTime(0, precision);
  return local.toISOString().slice(0, precision === 'seconds' ? -5 : -1);
}

function lastSignIn({ store }: { store: Store }, user: UserRecord): string | null {
  const newest = (): number | undefined =>
    store.events.page({
      index: 'subject',
      prefixes: [['user', user.id]],
      descending: true,
      limit: 1,
      where: ({ type }) => type === 'user.signedIn',
    }).items[0]?.time;
  const time = store.events.remember(['lastSignIn', user.id], newest);
  return time === undefined ? null : localTime(time);
}

/** Only administrators and the user see how and when the user signs in. */
export function userObject({ services, caller, me, isAdmin }: Call, user: UserRecord): ApiObject {
  const details = isAdmin || (me.id === user.id && !limitOf(caller)) ? user : undefined;
  return {
    user_id: user.id,
    username: user.username,
    firstname: user.firstName,
    lastname: user.lastName,
    email: user.email,
    emails: [user.email, ...user.extraEmails],
    active: user.id === DEFAULT_USER_ID ? services.defaults.current.anonymous : user.active,
    admin: user.admin,
    ip_addresses: details?.networks ?? null,
    extern_type: details?.externType ?? null,
    extern_name: details?.externName ?? null,
    ldap_dn: details?.externType === 'ldap' ? details.externName : null,
    last_login: details ? lastSignIn(services, user) : null,
  };
}

/** The stored grants: users, `default` first, and then user groups. */
export function memberObjects(call: Call, kind: GuardedKind, { baseline, grants }: Guarded): ApiObject[] {
  const { users, userGroups } = call.services;
  const userGrants = grants.filter(({ holder }) => holder === 'user');
  const groupGrants = grants.filter(({ holder }) => holder === 'userGroup');
  return [
    ...[{ id: DEFAULT_USER_ID, level: baseline }, ...userGrants].map(({ id, level }) => {
      const user = users.require(id);
      const permission = permissionName(kind, level);
      return { name: user.username, type: 'user', permission, ...userObject(call, user) };
    }),
    ...groupGrants.map(({ id, level }) => {
      const { name, active } = userGroups.require(id);
      return { name, type: 'user_group', permission: permissionName(kind, level), id, active };
    }),
  ];
}

const NO_CHANGESET: ChangesetSummary = { id: '0'.repeat(40), revision: -1, author: '', message: '', date: 0 };

export function changesetObject({ id, revision, author, message, date, cut }: ChangesetSummary): ApiObject {
  return {
    raw_id: id,
    short_id: id.slice(0, 12),
    revision,
    message,
    date: localTime(date),
    author,
    ...(cut?.length && { cut }),
  };
}

export async function repoObject(call: Call, record: RepoRecord): Promise<ApiObject> {
  const { services, caller } = call;
  const holder = record.lock && userObject(call, services.users.require(record.lock.userId));
  const repo = await describeRepo(services, record, caller);
  const colon = repo.landingRev.indexOf(':');
  const fields = services.site.current.repository_fields ? repo.fields : [];
  return {
    repo_id: repo.id,
    repo_name: repo.name,
    repo_type: repo.type,
    clone_uri: call.remotes.get(repo.id)?.url ?? null,
    private: repo.private,
    created_on: localTime(repo.createdAt, 'milliseconds'),
    description: repo.description,
    landing_rev: [repo.landingRev.slice(0, colon), repo.landingRev.slice(colon + 1)],
    owner: repo.owner,
    fork_of: repo.forkOf,
    enable_statistics: repo.enableStatistics,
    enable_downloads: repo.enableDownloads,
    enable_locking: repo.enableLocking,
    locked_by: holder,
    locked_date: repo.lock && localTime(repo.lock.since),
    last_changeset: changesetObject(repo.tip ?? NO_CHANGESET),
    ...Object.fromEntries(fields.map(({ key, value }) => [`ex_${key}`, value])),
  };
}
