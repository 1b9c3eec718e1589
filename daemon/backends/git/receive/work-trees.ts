import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import { type Git, showBytes } from '../repo/git-program.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { type Command, type CommandList, isZero } from './commands.ts';
import type { RepoHooks } from './repo-hooks.ts';

/** For `receive.denyCurrentBranch=updateInstead`: the folder in which a command's branch is checked out. */
export type WorkTrees = Map<Command, string>;

/** Moving a branch that is checked out would leave its work tree behind. Returns those that are to follow. */
export async function checkWorkTrees(list: CommandList, git: Git, config: RepoConfig): Promise<WorkTrees> {
  const following: WorkTrees = new Map();
  if (config.onCurrentBranch === 'ignore') return following;
  if (config.isBare && !(await exists(join(git.gitDir, 'worktrees')))) return following;
  const listing = (await git.run(['worktree', 'list', '--porcelain', '-z'])).toString('latin1');
  const found = listing.matchAll(/(?:^|\0)worktree ([^\0]+)\0HEAD \w+\0branch ([^\0]+)/g);
  const folders = new Map(Array.from(found, ([, folder, ref]) => [ref!, showBytes(folder!)]));
  await list.eachPending((command) => {
    const folder = folders.get(command.ref);
    if (folder === undefined) return;
    if (config.onCurrentBranch === 'updateInstead' && !isZero(command.after)) following.set(command, folder);
    else command.refusal = 'this branch is checked out on the server (receive.denyCurrentBranch)';
  });
  return following;
}

const within = (
  folder: string,
  env?: Record<string, string>,
): { cwd: string; env: Record<string, string> } => ({
  cwd: folder,
  env: { ...env, GIT_DIR: join(folder, '.git'), GIT_WORK_TREE: folder },
});

const checkOut = ({ after }: Command, ...options: string[]): string[] => [
  'read-tree',
  '-u',
  '-m',
  ...options,
  after,
];

/**
 * Refuses the commands whose work tree cannot follow. A `push-to-checkout` hook does the work itself. The others
 * follow only once their branch has moved, through the function that is returned; that resolves with warnings.
 */
export async function prepareWorkTrees(
  workTrees: WorkTrees,
  git: Git,
  hooks: RepoHooks,
  env: Record<string, string>,
): Promise<() => Promise<string[]>> {
  const ours: WorkTrees = new Map();
  for (const [command, folder] of workTrees) {
    if (command.refusal !== undefined) continue;
    const options = within(folder, env);
    const byHook = await hooks.pushToCheckout(command.after, options);
    if (byHook === false) command.refusal = 'push-to-checkout hook declined';
    if (byHook !== undefined) continue;
    const changes = await git.run(
      ['status', '--porcelain', '--untracked-files=no', '--ignore-submodules'],
      options,
    );
    if (changes.length > 0) command.refusal = "the server's work tree has changes that are not committed";
    else if ((await git.attempt(checkOut(command, '--dry-run'), options)).exitCode !== 0)
      command.refusal = "files in the server's work tree are in the way";
    else ours.set(command, folder);
  }
  return async () => {
    const warnings: string[] = [];
    for (const [command, folder] of ours)
      if (command.applied && (await git.attempt(checkOut(command), within(folder))).exitCode !== 0)
        warnings.push(`the server's work tree of ${showBytes(command.ref)} could not be updated`);
    return warnings;
  };
}
