import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { git } from '../../../support/run.ts';
import { localRepo } from '../../git/support.ts';
import { withHistory } from '../scenes.ts';

export const openToReaders = [
  'comment.create',
  'comment.delete',
  'pullRequest.addIteration',
  'pullRequest.create',
  'pullRequest.delete',
  'pullRequest.update',
];

let made;
async function makeBranches() {
  const dir = await localRepo({ 'README.md': '# Sample\n' });
  for (const branch of ['topic', 'later']) {
    await git(dir, 'checkout', '-b', branch);
    writeFileSync(join(dir, 'README.md'), branch);
    await git(dir, 'commit', '-am', branch);
  }
  return { dir, hashes: (await git(dir, 'rev-parse', 'main', 'topic')).split('\n') };
}

async function withBranches({ daemon, params }) {
  const { dir } = await (made ??= makeBranches());
  for (const repo of [params.repo, params.otherRepo].filter(Boolean))
    await git(dir, 'push', daemon.repoUrl(repo), '--all');
  return { base: 'main', head: 'topic' };
}

/** Done by the caller, whose access the walk then sets as it needs. */
async function asCaller({ daemon, caller, params: { repo } }, method, params) {
  await daemon.rpc('repo.grant', { repo, user: caller.id, level: 'read' });
  return { id: (await daemon.rpc(method, { repo, ...params }, caller)).id };
}

const request = async (scene) => asCaller(scene, 'pullRequest.create', await withBranches(scene));

async function onChangeset(scene) {
  await withHistory(scene);
  return { rev: 'tip' };
}

export const byMethod = {
  'comment.list': async (scene) => ({ pullRequestId: (await request(scene)).id }),
  'comment.create': async (scene) => ({ pullRequestId: (await request(scene)).id, text: 'sample' }),
  'comment.delete': async (scene) =>
    asCaller(scene, 'comment.create', { ...(await onChangeset(scene)), text: 'sample' }),
  'pullRequest.create': withBranches,
  'pullRequest.get': request,
  'pullRequest.update': request,
  'pullRequest.delete': request,
  'pullRequest.listChangesets': request,
  'pullRequest.listDiffs': request,
  'pullRequest.checkMerge': request,
  'pullRequest.getDiff': async (scene) => ({ ...(await request(scene)), path: 'README.md' }),
  'pullRequest.addIteration': async (scene) => ({ ...(await request(scene)), head: 'later' }),
  async 'pullRequest.merge'(scene) {
    const { id } = await request(scene);
    const [targetHead, head] = (await made).hashes;
    return { id, head, targetHead };
  },
};
