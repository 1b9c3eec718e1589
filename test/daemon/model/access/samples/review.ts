import { mainHash, topicHash, withHistory } from '../scenes.ts';

export const openToReaders = [
  'comment.create',
  'comment.delete',
  'pullRequest.addIteration',
  'pullRequest.create',
  'pullRequest.delete',
  'pullRequest.update',
];

function withBranches(scene) {
  withHistory(scene);
  return { base: 'main', head: 'topic' };
}

/** Done by the caller, whose access the walk then sets as it needs. */
async function asCaller({ daemon, caller, params: { repo } }, method, params) {
  await daemon.rpc('repo.grant', { repo, user: caller.id, level: 'read' });
  return { id: (await daemon.rpc(method, { repo, ...params }, caller)).id };
}

const request = async (scene) => asCaller(scene, 'pullRequest.create', withBranches(scene));

function onChangeset(scene) {
  withHistory(scene);
  return { rev: 'tip' };
}

const requests = new Map<string, ReturnType<typeof request>>();

/** For methods that only read, and so need not be its owner's. */
function anyRequest(scene) {
  const { repo } = scene.params;
  return requests.get(repo) ?? requests.set(repo, request(scene)).get(repo)!;
}

export const byMethod = {
  'comment.list': async (scene) => ({ pullRequestId: (await anyRequest(scene)).id }),
  'comment.create': async (scene) => ({ pullRequestId: (await request(scene)).id, text: 'sample' }),
  'comment.delete': async (scene) =>
    asCaller(scene, 'comment.create', { ...onChangeset(scene), text: 'sample' }),
  'pullRequest.create': withBranches,
  'pullRequest.get': anyRequest,
  'pullRequest.update': request,
  'pullRequest.delete': request,
  'pullRequest.listChangesets': anyRequest,
  'pullRequest.listDiffs': anyRequest,
  'pullRequest.checkMerge': anyRequest,
  'pullRequest.getDiff': async (scene) => ({ ...(await anyRequest(scene)), path: 'README.md' }),
  'pullRequest.addIteration': async (scene) => ({ ...(await request(scene)), head: 'later' }),
  async 'pullRequest.merge'(scene) {
    const { id } = await request(scene);
    return { id, head: topicHash, targetHead: mainHash };
  },
};
