import { mainHash, topicHash, withHistory } from '../scenes.ts';

export const openToReaders = [
  'comment.create',
  'comment.createReview',
  'comment.resolve',
  'comment.update',
  'pullRequest.dequeue',
  'pullRequest.markViewed',
  'pullRequest.reopen',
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

/** It stays in the queue. */
const unapproved = (scene) =>
  asCaller(scene, 'pullRequest.create', { ...withBranches(scene), reviewers: ['admin'] });

const changedPath = async ({ daemon, params: { repo } }, id) =>
  (await daemon.rpc('pullRequest.listFiles', { repo, id })).items[0].path;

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
  'comment.createReview': async (scene) => ({ pullRequestId: (await request(scene)).id, text: 'sample' }),
  'comment.update': async (scene) => ({
    ...(await asCaller(scene, 'comment.create', { ...onChangeset(scene), text: 'sample' })),
    text: 'other',
  }),
  async 'comment.resolve'(scene) {
    const pullRequestId = (await request(scene)).id;
    return asCaller(scene, 'comment.create', {
      pullRequestId,
      path: await changedPath(scene, pullRequestId),
      line: 'n1',
      text: 'sample',
    });
  },
  'status.set': (scene) => ({ ...onChangeset(scene), name: 'build', state: 'success' }),
  'status.list': onChangeset,
  'pullRequest.listFiles': anyRequest,
  async 'pullRequest.markViewed'(scene) {
    const { id } = await request(scene);
    return { id, path: await changedPath(scene, id) };
  },
  async 'pullRequest.reopen'(scene) {
    const { id } = await request(scene);
    await asCaller(scene, 'comment.create', { pullRequestId: id, close: true });
    return { id };
  },
  'pullRequest.enqueue': async (scene) => ({ ...(await unapproved(scene)), head: topicHash }),
  async 'pullRequest.dequeue'(scene) {
    const { id } = await unapproved(scene);
    await scene.daemon.rpc('pullRequest.enqueue', { repo: scene.params.repo, id, head: topicHash });
    return { id };
  },
  'pullRequest.create': withBranches,
  'pullRequest.get': anyRequest,
  'forge.findPullRequest': async (scene) => ({ number: (await anyRequest(scene)).id }),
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
