import type { RepoType } from '../../../../schemas/history.ts';
import { forkRepo } from '../../../../schemas/methods/forks.ts';
import { importRepo } from '../../../../schemas/methods/remotes.ts';
import { createRepo } from '../../../../schemas/methods/repos.ts';
import { rescanRepos } from '../../../../schemas/methods/rescan.ts';
import { adminOnly, adminSetsOwner, apiMethod, repoRead, success } from '../api/api-method.ts';
import { flag, ref, text } from '../api/arguments.ts';
import { ApiError, failingAs } from '../api/errors.ts';
import { repoObject } from '../api/objects.ts';
import { settingArgs, settingsOf } from './repos.ts';

export const newRepoMethods = [
  apiMethod('create_repo', {
    required: { repo_name: text },
    optional: { ...settingArgs, repo_type: text, copy_permissions: flag },
    permission: [{ needs: 'repoPlace', param: 'repo_name' }, adminSetsOwner],
    async run({ repo_name: name, clone_uri: url, ...args }, call) {
      const fields = {
        // Only a `private` of null stands for the site's default.
        ...settingsOf({ private: false, ...args }),
        name,
        owner: call.userIdIfGiven(args.owner),
        type: args.repo_type as RepoType | undefined,
        copyPermissions: args.copy_permissions,
      };
      if (call.services.catalog.findRepo(name)) throw new ApiError(`repo \`${name}\` already exist`);
      const id = await failingAs(`failed to create repository \`${name}\``, async () =>
        url
          ? (await call.rpc(importRepo, { ...fields, url })).repoId
          : (await call.rpc(createRepo, fields)).id,
      );
      return {
        ...success(`Created new repository \`${name}\``),
        repo: await repoObject(call, call.repo(id)),
      };
    },
  }),

  apiMethod('fork_repo', {
    required: { repoid: ref, fork_name: text },
    optional: { owner: ref, description: text, copy_permissions: flag, private: flag, landing_rev: text },
    permission: [
      { needs: 'right', right: 'fork' },
      repoRead,
      { needs: 'repoPlace', param: 'fork_name' },
      adminSetsOwner,
    ],
    async run({ repoid, fork_name: name, ...args }, call) {
      const origin = call.repo(repoid);
      const taken = call.services.catalog.findRepo(name);
      if (taken) throw new ApiError(`${taken.forkOfId === null ? 'repo' : 'fork'} \`${name}\` already exist`);
      await failingAs(`failed to fork repository \`${origin.name}\` as \`${name}\``, () =>
        call.rpc(forkRepo, {
          ...settingsOf({ private: false, enable_statistics: false, enable_downloads: false, ...args }),
          repo: origin.id,
          name,
          owner: call.userIdIfGiven(args.owner),
          copyPermissions: args.copy_permissions,
        }),
      );
      return success(`Created fork of \`${origin.name}\` as \`${name}\``);
    },
  }),

  apiMethod('rescan_repos', {
    optional: { remove_obsolete: flag },
    permission: adminOnly,
    async run({ remove_obsolete: forgetMissing }, call) {
      const { added, missing, skipped } = await failingAs(
        'Error occurred during rescan repositories action',
        () => call.rpc(rescanRepos, { forgetMissing }),
      );
      return { added, removed: missing, ...(skipped.length > 0 && { skipped }) };
    },
  }),
];
