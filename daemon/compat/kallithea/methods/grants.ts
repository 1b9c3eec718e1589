import { grantOnRepo, grantOnRepoGroup } from '../../../../schemas/methods/grants.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { leafOf } from '../../../../schemas/paths.ts';
import { type GuardedKind, Level } from '../../../../schemas/permissions.ts';
import {
  adminOnly,
  apiMethod,
  repoAdmin,
  success,
  userGroupRead,
  userGroupSpellings,
} from '../api/api-method.ts';
import { oneOf, ref, text } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { permissionName, permissionPrefixes } from '../api/objects.ts';

/** Without `perm`, the grant is revoked. */
type Change = ({ userid: Ref } | { usergroupid: Ref }) & { perm?: string };

const recursion = { apply_to_children: oneOf('repos', 'groups', 'all') };
const repoGroupAdmin = { needs: 'repoGroup', param: 'repogroupid', level: 'admin' } as const;

const OTHER_PERMISSIONS =
  /^((repository|group|usergroup)\.(none|read|write|admin)|hg\.(admin|(create|fork)\.(none|repository)))$/;

function levelOf(kind: GuardedKind, perm: string | undefined): Level | null {
  if (perm === undefined) return null;
  const level = Level.options.find((candidate) => permissionName(kind, candidate) === perm);
  if (level) return level;
  throw new ApiError(
    OTHER_PERMISSIONS.test(perm)
      ? `permission \`${perm}\` is invalid, should start with ${permissionPrefixes[kind]}`
      : `permission \`${perm}\` does not exist`,
  );
}

function holderOf(call: Call, change: Change): [label: string, { user: number } | { holderGroup: number }] {
  if ('userid' in change) {
    const { id, username } = call.user(change.userid);
    return [`user: \`${username}\``, { user: id }];
  }
  const { id, name } = call.userGroup(change.usergroupid);
  return [`user group: \`${name}\``, { holderGroup: id }];
}

const verb = ({ perm }: Change): string =>
  perm === undefined ? 'Revoked perm' : `Granted perm: \`${perm}\``;

async function changeOnRepo(change: Change & { repoid: Ref }, call: Call): Promise<unknown> {
  const { id, name } = call.repo(change.repoid);
  const [label, holder] = holderOf(call, change);
  const level = levelOf('repo', change.perm);
  const where = `for ${label} in repo: \`${name}\``;
  await failingAs(`failed to edit permission ${where}`, () =>
    call.rpc(grantOnRepo, { repo: id, ...holder, level }),
  );
  return success(`${verb(change)} ${where}`);
}

async function changeOnRepoGroup(
  change: Change & { repogroupid: Ref; apply_to_children?: 'repos' | 'groups' | 'all' },
  call: Call,
): Promise<unknown> {
  const { id, name } = call.repoGroup(change.repogroupid);
  const [label, holder] = holderOf(call, change);
  const level = levelOf('repoGroup', change.perm);
  const recursive = change.apply_to_children ?? 'none';
  const where = `for ${label} in repo group: \`${leafOf(name)}\``;
  await failingAs(`failed to edit permission ${where}`, () =>
    call.rpc(grantOnRepoGroup, { repoGroup: id, ...holder, level, recursive }),
  );
  return success(`${verb(change)} (recursive:${recursive}) ${where}`);
}

export const grantMethods = [
  apiMethod('grant_user_permission', {
    required: { repoid: ref, userid: ref, perm: text },
    permission: adminOnly,
    run: changeOnRepo,
  }),

  apiMethod('revoke_user_permission', {
    required: { repoid: ref, userid: ref },
    permission: adminOnly,
    run: changeOnRepo,
  }),

  apiMethod('grant_user_group_permission', {
    required: { repoid: ref, usergroupid: ref, perm: text },
    spellings: userGroupSpellings,
    permission: [repoAdmin, userGroupRead],
    run: changeOnRepo,
  }),

  apiMethod('revoke_user_group_permission', {
    required: { repoid: ref, usergroupid: ref },
    spellings: userGroupSpellings,
    permission: [repoAdmin, userGroupRead],
    run: changeOnRepo,
  }),

  apiMethod('grant_user_permission_to_repo_group', {
    required: { repogroupid: ref, userid: ref, perm: text },
    optional: recursion,
    permission: [repoGroupAdmin],
    run: changeOnRepoGroup,
  }),

  apiMethod('revoke_user_permission_from_repo_group', {
    required: { repogroupid: ref, userid: ref },
    optional: recursion,
    permission: [repoGroupAdmin],
    run: changeOnRepoGroup,
  }),

  apiMethod('grant_user_group_permission_to_repo_group', {
    required: { repogroupid: ref, usergroupid: ref, perm: text },
    optional: recursion,
    spellings: userGroupSpellings,
    permission: [repoGroupAdmin, userGroupRead],
    run: changeOnRepoGroup,
  }),

  apiMethod('revoke_user_group_permission_from_repo_group', {
    required: { repogroupid: ref, usergroupid: ref },
    optional: recursion,
    spellings: userGroupSpellings,
    permission: [repoGroupAdmin, userGroupRead],
    run: changeOnRepoGroup,
  }),
];
