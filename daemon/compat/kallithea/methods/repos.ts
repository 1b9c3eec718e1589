import type { Refs, RepoType } from '../../../../schemas/history.ts';
import type { ParamsOf } from '../../../../schemas/method.ts';
import { pullRepo, setRemote } from '../../../../schemas/methods/remotes.ts';
import * as ours from '../../../../schemas/methods/repos.ts';
import { foldName, joinPath, leafOf, parentOf } from '../../../../schemas/paths.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import { isLive, type RepoRecord } from '../../../model/repos/records.ts';
import {
  adminOnly,
  adminSetsOwner,
  anyUser,
  apiMethod,
  type Read,
  repoAdmin,
  repoRead,
  repoWrite,
  success,
} from '../api/api-method.ts';
import { flag, oneOf, ref, text, textIfAny } from '../api/arguments.ts';
import { type Call, step } from '../api/call.ts';
import { ApiError, failingAs, onePart } from '../api/errors.ts';
import { mayPlaceRepo } from '../api/guard.ts';
import { everyPage } from '../api/long-lists.ts';
import { type ApiObject, memberObjects, repoObject, userObject } from '../api/objects.ts';
import { pullRequestsTo } from '../api/review-objects.ts';

const fateOfForks = oneOf('detach', 'delete');

export const settingArgs = {
  owner: ref,
  description: text,
  private: flag,
  clone_uri: text,
  landing_rev: text,
  enable_statistics: flag,
  enable_downloads: flag,
  enable_locking: flag,
};

type Settings = Omit<ParamsOf<typeof ours.updateRepo>, 'repo' | 'owner' | 'forkOf'>;

export function settingsOf(args: Partial<Read<typeof settingArgs>>): Settings {
  return {
    description: args.description,
    private: args.private,
    landingRev: args.landing_rev,
    enableStatistics: args.enable_statistics,
    enableDownloads: args.enable_downloads,
    enableLocking: args.enable_locking,
  };
}

/** Kallithea lists among the tags the name that a system has for its newest changeset. */
const IMPLIED_TAGS: Record<RepoType, string[]> = { git: [], hg: ['tip'] };

async function revisionNames(call: Call, repo: RepoRecord): Promise<ApiObject> {
  const refs = await call.rpc(ours.listRefs, { repo: repo.id });
  const tip = await call.services.tips.of(repo);
  if (tip) refs.tags.push(...IMPLIED_TAGS[repo.type].map((name) => ({ name, id: tip.id })));
  const byName = async (named: Refs['tags']): Promise<Map<string, string>> => {
    const ids = new Map<string, string>();
    await forEachPaced(named, ({ name, id }) => ids.set(name, id));
    return ids;
  };
  return {
    tags: await byName(refs.tags),
    branches: await byName(refs.branches),
    bookmarks: await byName(refs.bookmarks),
  };
}

/** Renaming within a group needs no right to create repositories there, except at the top level. */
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
        ...(args.with_revision_names && (await revisionNames(call, repo))),
        ...(args.with_pullrequests && { pull_requests: pullRequestsTo(call, repo) }),
        members,
        followers: followers.map((user) => userObject(call, user)),
      };
    },
  }),

  apiMethod('get_repos', {
    permission: anyUser,
    scopedKeys: true,
    run(_args, call) {
      const { catalog, access } = call.services;
      return everyPage(
        // As in Kallithea: by id for an administrator, and by name for others.
        (paging) =>
          call.isAdmin
            ? catalog.repos.page({ ...paging, where: isLive })
            : access.page(catalog.repos, call.caller, paging),
        (repo) => repoObject(call, repo),
      );
    },
  }),

  apiMethod('update_repo', {
    required: { repoid: ref },
    optional: { ...settingArgs, name: textIfAny, group: ref },
    permission: [repoAdmin, adminSetsOwner],
    async run({ repoid, owner, clone_uri: url, ...args }, call) {
      const { id, name } = call.repo(repoid);
      const within = args.group === undefined ? parentOf(name) : call.repoGroup(args.group).name;
      await failingAs(`failed to update repo \`${repoid}\``, () => {
        const newName = joinPath(within, onePart(args.name ?? leafOf(name)));
        if (newName !== name) checkNewPlace(call, name, newName);
        // Checked ahead, so that the remote does not change in a call that fails.
        if (foldName(newName) !== foldName(name)) call.services.catalog.checkNameIsFree(newName);
        const ownerId = owner === undefined ? undefined : call.services.users.requirePerson(owner).id;
        return call.rpcInTurn([
          ...(url === undefined ? [] : [step(setRemote, { repo: id, url: url || null })]),
          ...(newName === name ? [] : [step(ours.renameRepo, { repo: id, name: newName })]),
          step(ours.updateRepo, { ...settingsOf(args), repo: id, owner: ownerId, checkLanding: false }),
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
      if (!forks && call.services.catalog.repos.filter('forkOf', id).some(isLive))
        throw new ApiError(`Cannot delete \`${name}\` it still contains attached forks`);
      const deleted = await failingAs(`failed to delete repository \`${name}\``, () =>
        call.rpc(ours.deleteRepo, { repo: id, forks }),
      );
      const ofForks = forks ? ` ${forks === 'detach' ? 'Detached' : 'Deleted'} ${deleted.forks} forks` : '';
      return success(`Deleted repository \`${name}\`${ofForks}`);
    },
  }),

  apiMethod('pull', {
    required: { repoid: ref },
    optional: { clone_uri: textIfAny },
    spellings: { repo: 'repoid' },
    permission: adminOnly,
    async run({ repoid, clone_uri: url }, call) {
      const { id, name } = call.repo(repoid);
      await failingAs(`Unable to pull changes from \`${name}\``, () =>
        // Kallithea makes each Git branch equal to the remote's.
        call.rpc(pullRepo, { repo: id, url, force: true }),
      );
      return { msg: `Pulled from \`${name}\``, repository: name };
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
