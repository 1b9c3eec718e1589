import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { git } from '../../../support/run.ts';
import { commit, localRepo } from '../../backends/git/support.ts';

/** The id of what a call, as the administrator, returns. */
export const idFrom = (method, paramsFor) => async (scene) => ({
  id: (await scene.daemon.rpc(method, await paramsFor(scene))).id,
});

/** A repository that the caller may write to. */
export async function writableRepo({ daemon, make, caller }) {
  const repo = await make.repo();
  await daemon.rpc('repo.grant', { repo, user: caller.id, level: 'write' });
  return repo;
}

const history = await localRepo({ 'README.md': '# Sample\n' });
for (const branch of ['topic', 'later']) {
  await git(history, 'checkout', '-b', branch);
  await commit(history, { 'README.md': branch });
}
await git(history, 'checkout', 'main');
export const [mainHash, topicHash] = (await git(history, 'rev-parse', 'main', 'topic')).split('\n');

/** Gives a Git repository the branches `main`, `topic` and `later`. On disk, as a push costs a dozen processes. */
export function placeHistory(path: string) {
  if (existsSync(join(path, 'refs/heads/main'))) return;
  for (const part of ['objects', 'refs', 'HEAD'])
    cpSync(join(history, '.git', part), join(path, part), { recursive: true });
}

export function withHistory({ daemon, params }) {
  for (const repo of [params.repo, params.otherRepo].filter(Boolean)) placeHistory(daemon.repoPath(repo));
}
