import { git } from '../../support/run.ts';
import { localRepo } from '../git/support.ts';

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

export async function withHistory({ daemon, params }) {
  for (const repo of [params.repo, params.otherRepo].filter(Boolean)) {
    await git(history, 'push', daemon.repoUrl(repo), 'main');
    await daemon.rpc('repo.update', { repo, enableStatistics: true });
  }
}
