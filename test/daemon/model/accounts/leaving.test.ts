import assert from 'node:assert/strict';
import { test } from 'node:test';
import { admin, NO_PASSWORD, startDaemon } from '../../../support/daemon.ts';
import { refused } from '../../../support/refusal.ts';
import { requestOf } from '../../features/team/review/support.ts';
import { placeHistory } from '../access/scenes.ts';
import { send } from '../access/wire.ts';

const daemon = await startDaemon({ default_repo_type: 'git', outbound_allow: '127.0.0.1' });
const { rpc } = daemon;
const person = (name, more = {}) => daemon.createUser(name, { ...NO_PASSWORD, ...more });
const [heir, author] = [await person('heir'), await person('author')];
const belongings = async (user) =>
  (await rpc('user.listBelongings', { user })).map(({ kind, name }) => `${kind} ${name}`);

async function pullRequestIn(repo, as, reviewers, options = {}) {
  await rpc('repo.create', { name: repo, ...options });
  placeHistory(daemon.repoPath(repo));
  for (const user of [as.username, ...reviewers]) await rpc('repo.grant', { repo, user, level: 'write' });
  const { id } = await rpc(
    'pullRequest.create',
    { repo, head: 'topic', base: 'main', title: `In ${repo}`, reviewers },
    as,
  );
  return requestOf(daemon, repo, id);
}

test('all that someone owns or has set up is listed, and handed over in one step', async () => {
  const leaver = await person('leaver', { admin: true, firstName: 'Lee', lastName: 'Aver' });
  const as = (method, params) => rpc(method, params, leaver);
  await as('repo.create', { name: 'lab/tool' });
  await as('repo.delete', { repo: (await as('repo.create', { name: 'binned' })).id });
  await as('userGroup.create', { name: 'labbers' });
  const own = await pullRequestIn('shared', leaver, []);
  await pullRequestIn('asked', author, ['leaver']);
  await pullRequestIn('closed', leaver, [], { private: true });
  await own.comment({ text: 'Mine' }, leaver);
  for (const type of ['public', 'private'])
    await as('gist.create', { type, files: [{ name: `${type}.txt`, text: 'a' }] });
  await as('webhook.create', { repo: 'shared', url: 'http://127.0.0.1:9/secret-path', active: false });
  await as('hook.create', { name: 'audit', trigger: 'afterPush', command: 'true' });
  await as('repo.setRemote', { repo: 'shared', url: daemon.repoUrl('asked', null) });
  const deployKey = await as('repo.addDeployKey', { repo: 'shared', description: 'Staging' });
  const headers = { 'content-type': 'application/vnd.git-lfs+json' };
  await send(daemon, leaver, 'POST /asked/info/lfs/locks', { headers, body: '{"path":"art.psd"}' });
  await as('repo.lock', { repo: 'asked' });

  const passing = [
    'repo lab/tool',
    'repoGroup lab',
    'userGroup labbers',
    'deletedRepo binned',
    'gist public.txt',
    'privateGist private.txt',
    'pullRequest In shared',
    'review In asked',
    'webhook 127.0.0.1:9',
    'hook audit',
    `remote ${daemon.repoUrl('asked', null)}`,
    'deployKey Staging',
  ];
  const all = [...passing.toSpliced(7, 0, 'pullRequest In closed'), 'lock asked', 'fileLock art.psd'];
  assert.deepEqual(await belongings('leaver'), all);
  await refused(
    rpc('user.delete', { user: 'leaver' }),
    'conflict',
    /owns 1 repository \(`lab\/tool`\) and 1 repository group \(`lab`\) and 1 user group \(`labbers`\); .*user.handOver/,
  );
  await person('idle', { active: false });
  for (const to of ['leaver', 'idle'])
    await refused(rpc('user.handOver', { user: 'leaver', to }), 'invalid_input', /active/, { field: 'to' });
  await refused(
    as('user.handOver', { user: 'leaver', to: 'heir', account: 'delete' }),
    'conflict',
    /another administrator/,
  );
  assert.deepEqual(await belongings('leaver'), all, 'a refusal changes nothing');

  const { count, left } = await rpc('user.handOver', { user: 'leaver', to: 'heir', account: 'delete' });
  assert.deepEqual([count, left.map(({ page }) => page)], [all.length - 1, ['closed/pull-request/3']]);
  assert.deepEqual(await belongings('heir'), passing);
  await rpc('userGroup.addMember', { userGroup: 'labbers', user: 'author' }, heir);
  assert.equal((await rpc('repo.get', { repo: 'shared' }, deployKey)).level, 'read');
  assert.equal((await rpc('repo.get', { repo: 'asked' })).lock, null);

  await person('leaver');
  const [{ author: signed }] = await own.comments();
  assert.deepEqual(signed, { id: leaver.id, username: 'leaver', name: 'Lee Aver', isDeleted: true });
  const { items } = await rpc('journal.list', { user: leaver.id, types: ['hook.created'] });
  assert.equal(items[0].actor.username, 'leaver');
  assert.deepEqual((await rpc('upkeep.checkStore')).problems, []);
});

test('deleting a user erases no gist, and a rejection stands under their name', async () => {
  const [critic, fan] = [await person('critic'), await person('fan')];
  await person('silent');
  const request = await pullRequestIn('judged', author, ['critic', 'fan', 'silent']);
  await request.comment({ vote: 'rejected' }, critic);
  await request.comment({ vote: 'approved' }, fan);
  const { accessId } = await rpc(
    'gist.create',
    { type: 'public', files: [{ name: 'a', text: 'a' }] },
    critic,
  );
  for (const user of ['critic', 'silent']) await rpc('user.delete', { user });

  assert.equal((await rpc('gist.get', { gist: accessId })).gist.owner, admin.username);
  const { status, reviewers } = await request.call('get');
  assert.deepEqual([status, reviewers.map(({ username }) => username)], ['rejected', ['critic', 'fan']]);
  assert.deepEqual(
    (await request.call('update', { removeReviewers: ['critic'] }, author)).reviewers.length,
    1,
  );
});

test('whoever takes over the review of a draft is not asked for it yet', async () => {
  await person('absent');
  const request = await pullRequestIn('drafted', author, ['absent']);
  await request.call('update', { draft: true }, author);
  await rpc('user.handOver', { user: 'absent', to: 'heir' });
  const [{ data }] = (await rpc('journal.list', { repo: 'drafted', types: ['pullRequest.updated'] })).items;
  assert.deepEqual([data.addedReviewerIds, data.draft], [[heir.id], true]);
});

test('the last administrator cannot be handed over and deactivated, and then nothing moves', async () => {
  const before = await belongings('admin');
  await refused(
    rpc('user.handOver', { user: 'admin', to: 'heir', account: 'deactivate' }),
    'conflict',
    /last active/,
  );
  assert.deepEqual(await belongings('admin'), before);
});
