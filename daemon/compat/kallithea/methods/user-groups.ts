import * as ours from '../../../../schemas/methods/user-groups.ts';
import type { UserGroupRecord } from '../../../model/accounts/user-groups.ts';
import { anyUser, apiMethod, success, userGroupRead, userGroupSpellings } from '../api/api-method.ts';
import { flag, ref, text } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { everyPage } from '../api/long-lists.ts';
import { type ApiObject, userObject } from '../api/objects.ts';

const managing = {
  spellings: userGroupSpellings,
  permission: [{ ...userGroupRead, level: 'admin' }],
} as const;

async function userGroupObject(call: Call, group: UserGroupRecord): Promise<ApiObject> {
  const { users } = call.services;
  return {
    users_group_id: group.id,
    group_name: group.name,
    group_description: group.description,
    active: group.active,
    owner: users.require(group.ownerId).username,
    members: await everyPage(
      (paging) => users.records.page({ ...paging, index: 'member', prefixes: [[group.id]] }),
      (user) => userObject(call, user),
    ),
  };
}

export const userGroupMethods = [
  apiMethod('get_user_group', {
    required: { usergroupid: ref },
    spellings: userGroupSpellings,
    permission: [userGroupRead],
    run: ({ usergroupid }, call) => userGroupObject(call, call.userGroup(usergroupid)),
  }),

  apiMethod('get_user_groups', {
    permission: anyUser,
    run: (_args, call) =>
      everyPage(
        // One at a time, since each may have thousands of members.
        ({ after }) =>
          call.services.access.page(call.services.userGroups.records, call.caller, { limit: 1, after }),
        (group) => userGroupObject(call, group),
      ),
  }),

  apiMethod('create_user_group', {
    required: { group_name: text },
    optional: { description: text, owner: ref, active: flag },
    permission: [{ needs: 'right', right: 'createUserGroup' }],
    async run({ group_name: name, owner, ...fields }, call) {
      if (call.services.userGroups.find(name)) throw new ApiError(`user group \`${name}\` already exist`);
      const { id } = await failingAs(`failed to create group \`${name}\``, () =>
        call.rpc(ours.createUserGroup, { ...fields, name, owner: call.userIdIfGiven(owner) }),
      );
      const group = await userGroupObject(call, call.userGroup(id));
      return { msg: `created new user group \`${name}\``, user_group: group, users_group: group };
    },
  }),

  apiMethod('update_user_group', {
    ...managing,
    required: { usergroupid: ref },
    optional: { group_name: text, description: text, owner: ref, active: flag },
    async run({ usergroupid, group_name: name, owner, ...fields }, call) {
      const { id } = call.userGroup(usergroupid);
      const updated = await failingAs(`failed to update user group \`${usergroupid}\``, () =>
        call.rpc(ours.updateUserGroup, { ...fields, userGroup: id, name, owner: call.userIdIfGiven(owner) }),
      );
      const group = await userGroupObject(call, call.userGroup(id));
      return { msg: `updated user group ID:${id} ${updated.name}`, user_group: group };
    },
  }),

  apiMethod('delete_user_group', {
    ...managing,
    required: { usergroupid: ref },
    async run({ usergroupid }, call) {
      const { catalog, access } = call.services;
      const { id, name } = call.userGroup(usergroupid);
      const granting = catalog.repos
        .filter('holder', 'userGroup', id)
        .filter((repo) => !repo.deleted && access.levelOn(repo, call.caller) !== 'none');
      if (granting.length > 0)
        throw new ApiError(`User Group assigned to ${granting.map((repo) => repo.name).join(', ')}`);
      await failingAs(`failed to delete user group ID:${id} ${name}`, () =>
        call.rpc(ours.deleteUserGroup, { userGroup: id }),
      );
      return { msg: `deleted user group ID:${id} ${name}`, user_group: null };
    },
  }),

  apiMethod('add_user_to_user_group', {
    ...managing,
    aliases: ['add_user_user_group'],
    required: { usergroupid: ref, userid: ref },
    async run({ usergroupid, userid }, call) {
      const [group, user] = [call.userGroup(usergroupid), call.user(userid)];
      const { changed } = await failingAs(`failed to add member to user group \`${group.name}\``, () =>
        call.rpc(ours.addMember, { userGroup: group.id, user: user.id }),
      );
      if (!changed) return { msg: 'User is already in that group', success: false };
      return success(`added member \`${user.username}\` to user group \`${group.name}\``);
    },
  }),

  apiMethod('remove_user_from_user_group', {
    ...managing,
    required: { usergroupid: ref, userid: ref },
    async run({ usergroupid, userid }, call) {
      const [group, user] = [call.userGroup(usergroupid), call.user(userid)];
      const { changed } = await failingAs(`failed to remove member from user group \`${group.name}\``, () =>
        call.rpc(ours.removeMember, { userGroup: group.id, user: user.id }),
      );
      if (!changed) return { msg: "User wasn't in group", success: false };
      return success(`removed member \`${user.username}\` from user group \`${group.name}\``);
    },
  }),
];
