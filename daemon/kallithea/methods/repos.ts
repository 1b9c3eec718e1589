import { AppError } from '../../../schemas/errors.ts';
import type { RepoType } from '../../../schemas/history.ts';
import type { ParamsOf } from '../../../schemas/method.ts';
import * as ours from '../../../schemas/methods/repos.ts';
import { joinPath, leafOf, parentOf } from '../../../schemas/names.ts';
import { isLive } from '../../repos/records.ts';
import {
  adminSetsOwner,
  anyUser,
  apiMethod,
  type Read,
  repoAdmin,
  repoRead,
  repoWrite,
  success,
} from '../api-method.ts';
import { flag, oneOf, ref, text, textIfAny } from '../arguments.ts';
import { type Call, step } from '../call.ts';
import { ApiError, failingAs, onePart } from '../errors.ts';
import { mayPlaceRepo } from '../guard.ts';
import { everyPage } from '../long-lists.ts';
import { type ApiObject, memberObjects, repoObject, userObject } from '../objects.ts';

const fateOfForks = oneOf('detach', 'delete');

const settingArgs = {
  owner: ref,
  description: text,
  private: flag,
  clone_uri: text,
  landing_rev: text,
  enable_statistics: flag,
  enable_downloads: flag,
  enable_locking: flag,
};

function settingsOf(args: Partial<Read<typeof settingArgs>>): Settings {
  if (args.clone_uri) throw new AppError('invalid_input', 'clone_uri is not supported');
  return {
    description: args.description,
    private: args.private,
    landingRev: args.landing_rev,
    enableStatistics: args.enable_statistics,
    enableDownloads: args.enable_downloads,
    enableLocking: args.enable_locking,
  };
}
type Settings = Omit<ParamsOf<typeof ours.updateRepo>, 'repo' | 'owner' | 'forkOf'>;

async function revisionNames(call: Call, repo: number): Promise<ApiObject> {
  const refs = Object.entries(await call.rpc(ours.listRefs, { repo }));
  return Object.fromEntries(
    refs.map(([kind, named]) => [kind, Object.fromEntries(named.map(({ name, id }) => [name, id]))]),
  );
}

/** A new name in the same group takes no right, except at the top level. */
function checkNewPlace(call: Call, oldName: string, newName: string): void {
  const parent = parentOf(newName);
  if ((parent !== '' && parent === parentOf(oldName)) || mayPlaceRepo(call, newName)) return;
  const where = parent === '' ? 'top level repositories' : `repo in ${parent}`;
  throw new ApiError(`no permission to create (or move) ${where}`);
}

export const repoMethods = [
  apiMethod('get_repo', {
    required: { repoid: ref },
    optional: { with_revision_names: flag, with_pullrequests: flag },
    permission: [repoRead],
    async run(args, call) {
      const repo = call.repo(args.repoid);
      const members = memberObjects(call, 'repo', repo);
      const followers = repo.followerIds.flatMap((id) => call.findUser(id) ?? []);
      return {
        ...(await repoObject(call, repo)),
        ...(args.with_revision_names && (await revisionNames(call, repo.id))),
        ...(args.with_pullrequests && { pull_requests: [] }),
        members,
        followers: followers.map((user) => userObject(call, user)),
      };
    },
  }),

  apiMethod('get_repos', {
    permission: anyUser,
    run(_args, call) {
      const { catalog, access } = call.core;
      return everyPage(
        // As in Kallithea: by id for an administrator, and by name for others.
        (paging) =>
          call.me.admin
            ? catalog.repos.page({ ...paging, where: isLive })
            : access.page(catalog.repos, call.caller, paging),
        (repo) => repoObject(call, repo),
      );
    },
  }),

  apiMethod('create_repo', {
    required: { repo_name: text },
    optional: { ...settingArgs, repo_type: text, copy_permissions: flag },
    permission: [{ needs: 'repoPlace', param: 'repo_name' }, adminSetsOwner],
    async run({ repo_name: name, ...args }, call) {
      const owner = call.ownerId(args.owner);
      if (call.core.catalog.findRepo(name)) throw new ApiError(`repo \`${name}\` already exist`);
      const { id } = await failingAs(`failed to create repository \`${name}\``, () =>
        call.rpc(ours.createRepo, {
          ...settingsOf(args),
          name,
          owner,
          type: args.repo_type as RepoType | undefined,
          copyPermissions: args.copy_permissions,
        }),
      );
      return {
        ...success(`Created new repository \`${name}\``),
        repo: await repoObject(call, call.repo(id)),
      };
    },
  }),

  apiMethod('update_repo', {
    required: { repoid: ref },
    optional: { ...settingArgs, name: textIfAny, group: ref },
    permission: [repoAdmin, adminSetsOwner],
    async run({ repoid, owner, ...args }, call) {
      const { id, name } = call.repo(repoid);
      const within = args.group === undefined ? parentOf(name) : call.repoGroup(args.group).name;
      await failingAs(`failed to update repo \`${repoid}\``, () => {
        const newName = joinPath(within, onePart(args.name ?? leafOf(name)));
        if (newName !== name) checkNewPlace(call, name, newName);
        const ownerId = owner === undefined ? undefined : call.core.users.requirePerson(owner).id;
        return call.rpcInTurn([
          ...(newName === name ? [] : [step(ours.renameRepo, { repo: id, name: newName })]),
          step(ours.updateRepo, { ...settingsOf(args), repo: id, owner: ownerId }),
        ]);
      });
      const repo = call.repo(id);
      return { msg: `updated repo ID:${id} ${repo.name}`, repository: await repoObject(call, repo) };
    },
  }),

  apiMethod('delete_repo', {
    required: { repoid: ref },
    optional: { forks: fateOfForks },
    permission: [repoAdmin],
    async run({ repoid, forks }, call) {
      const { id, name } = call.repo(repoid);
      if (!forks && call.core.catalog.repos.filter('forkOf', id).some(isLive))
        throw new ApiError(`Cannot delete \`${name}\` it still contains attached forks`);
      const deleted = await failingAs(`failed to delete repository \`${name}\``, () =>
        call.rpc(ours.deleteRepo, { repo: id, forks }),
      );
      const ofForks = forks ? ` ${forks === 'detach' ? 'Detached' : 'Deleted'} ${deleted.forks} forks` : '';
      return success(`Deleted repository \`${name}\`${ofForks}`);
    },
  }),

  apiMethod('invalidate_cache', {
    required: { repoid: ref },
    permission: [repoWrite],
    async run({ repoid }, call) {
      const { name } = await failingAs('Error occurred during cache invalidation action', () =>
        call.rpc(ours.refreshRepo, { repo: call.repo(repoid).id }),
      );
      return { msg: `Cache for repository \`${repoid}\` was invalidated`, repository: name };
    },
  }),
];
