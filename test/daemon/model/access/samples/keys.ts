import { idFrom } from '../scenes.ts';

export const byMethod = {
  'repo.removeDeployKey': idFrom('repo.addDeployKey', ({ params }) => ({ repo: params.repo })),
};

export const returnsSecret = ['repo.addDeployKey'];

const named = (subject: string, names: string) => names.split(' ').map((name) => `${subject}.${name}`);

/** What a key with a scope may call, beside what is open to anyone. Stated apart from the declarations. */
export const openToDeployKeys = [
  ...named('repo', 'get list listRefs refresh getStatistics listFollowers listForks getRemote unlock'),
  ...named('repoGroup', 'get list'),
  ...named('changeset', 'compare get list listReviews successors'),
  ...named('ref', 'create delete list resolve'),
  ...named('file', 'blame find get list render add delete edit'),
  ...named('diff', 'get list'),
  ...named('pullRequest', 'checkMerge get getDiff listChangesets listDiffs listFiles list'),
  ...named('status', 'list set'),
  ...named('push', 'list listReceipts'),
  ...named('change', 'list listRefs'),
  ...named('site', 'getSsh locate'),
  'comment.list',
  'fileLock.list',
  'forge.findPullRequest',
  'search.query',
  'protection.list',
  'quota.get',
  'rpc.discover',
  'events.subscribe',
];

/** The same, but only if the key is a user's. */
export const openToScopedKeys = [
  ...named('comment', 'create createReview delete preview resolve update'),
  ...named('pullRequest', 'addIteration create delete dequeue enqueue markViewed merge reopen update'),
  ...named('fileLock', 'create release'),
  'file.open',
  'repo.lock',
  'push.cancel',
];
