import * as ours from '../../../../schemas/methods/repo-groups.ts';
import { joinPath, leafOf, parentOf } from '../../../../schemas/paths.ts';
import type { GroupRecord } from '../../../model/repos/records.ts';
import { adminOnly, apiMethod } from '../api/api-method.ts';
import { flag, ref, text, textIfAny } from '../api/arguments.ts';
import { type Call, step } from '../api/call.ts';
import { ApiError, failingAs, onePart } from '../api/errors.ts';
import { everyPage } from '../api/long-lists.ts';
import { type ApiObject, memberObjects } from '../api/objects.ts';

async function repoGroupObject({ services, caller }: Call, group: GroupRecord): Promise<ApiObject> {
  return {
    group_id: group.id,
    group_name: group.name,
    group_description: group.description,
    parent_group: parentOf(group.name) || null,
    owner: services.users.require(group.ownerId).username,
    enable_locking: group.enableLocking,
    repositories: await everyPage(
      (paging) => services.access.page(services.catalog.repos, caller, { ...paging, scope: group.id }),
      ({ name }) => name,
    ),
  };
}

export const repoGroupMethods = [
  apiMethod('get_repo_group', {
    required: { repogroupid: ref },
    permission: adminOnly,
    async run({ repogroupid }, call) {
      const group = call.repoGroup(repogroupid);
      const members = memberObjects(call, 'repoGroup', group);
      return { ...(await repoGroupObject(call, group)), members };
    },
  }),

  apiMethod('get_repo_groups', {
    permission: adminOnly,
    run: (_args, call) =>
      everyPage(
        // One at a time, since each may hold thousands of repositories.
        ({ after }) => call.services.catalog.groups.page({ limit: 1, after }),
        (group) => repoGroupObject(call, group),
      ),
  }),

  apiMethod('create_repo_group', {
    required: { group_name: text },
    optional: { description: text, owner: ref, parent: ref, copy_permissions: flag },
    permission: adminOnly,
    async run({ group_name: leaf, description, owner, parent, copy_permissions: copyPermissions }, call) {
      const within = parent === undefined ? '' : call.repoGroup(parent).name;
      if (within === '' && call.services.catalog.findGroup(leaf))
        throw new ApiError(`repo group \`${leaf}\` already exist`);
      const { id } = await failingAs(`failed to create repo group \`${leaf}\``, () =>
        call.rpc(ours.createRepoGroup, {
          name: joinPath(within, onePart(leaf)),
          description,
          owner,
          copyPermissions,
        }),
      );
      const group = await repoGroupObject(call, call.repoGroup(id));
      return { msg: `created new repo group \`${leaf}\``, repo_group: group };
    },
  }),

  apiMethod('update_repo_group', {
    required: { repogroupid: ref },
    optional: { group_name: textIfAny, description: text, owner: ref, parent: ref, enable_locking: flag },
    permission: adminOnly,
    async run({ repogroupid, group_name: leaf, description, owner, parent, ...args }, call) {
      const { id, name } = call.repoGroup(repogroupid);
      const within = parent === undefined ? parentOf(name) : call.repoGroup(parent).name;
      await failingAs(`failed to update repository group \`${repogroupid}\``, () => {
        const newName = joinPath(within, onePart(leaf ?? leafOf(name)));
        const ownerId = owner === undefined ? undefined : call.services.users.requirePerson(owner).id;
        const changes = { description, owner: ownerId, enableLocking: args.enable_locking };
        return call.rpcInTurn([
          ...(newName === name ? [] : [step(ours.renameRepoGroup, { repoGroup: id, name: newName })]),
          step(ours.updateRepoGroup, { repoGroup: id, ...changes }),
        ]);
      });
      const group = call.repoGroup(id);
      const msg = `updated repository group ID:${id} ${group.name}`;
      return { msg, repo_group: await repoGroupObject(call, group) };
    },
  }),

  apiMethod('delete_repo_group', {
    required: { repogroupid: ref },
    permission: adminOnly,
    async run({ repogroupid }, call) {
      const { id, name } = call.repoGroup(repogroupid);
      await failingAs(`failed to delete repo group ID:${id} ${name}`, () =>
        call.rpc(ours.deleteRepoGroup, { repoGroup: id }),
      );
      return { msg: `deleted repo group ID:${id} ${name}`, repo_group: null };
    },
  }),
];
