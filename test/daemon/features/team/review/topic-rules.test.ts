import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { hg } from '../../../../support/run.ts';
import { evolvingClone, topicRepo } from './topics.ts';

const daemon = await startDaemon();
const draftsOf = (repo: string) => hg(daemon.repoPath(repo), 'log', '-r', 'draft()', '-T{node}\n');

test('no way of joining a topic to a protected branch gets past its rule', async () => {
  const { repo, own, root, refs } = await topicRepo(daemon);
  await daemon.rpc('protection.create', { repo, pattern: 'default', pushers: { users: [] } });
  await own.hg('topic', 'sly');
  const sly = await own.commit('sly');
  await own.push();
  const isRefused = async (...args: string[]) =>
    assert.match((await own.attempt('push', ...args)).output, /branch `default` is protected/);
  await isRefused('--publish');

  await own.hg('branch', 'side');
  await own.hg('topic', '--clear');
  const side = await own.commit('side');
  await isRefused('--new-branch');

  await own.hg('prune', '-r', side, '-r', sly);
  await own.push();
  assert.deepEqual(await refs(), { 'branch:default': root });
  const args = ['debugpushkey', daemon.repoUrl(repo), 'phases', sly, '1', '0'];
  assert.notEqual((await own.attempt(...args)).code, 0);
  await own.hg('phase', '--hidden', '--public', sly);
  await isRefused();
  assert.deepEqual(await refs(), { 'branch:default': root });
});

test('a topic is merged only as it is now, and only after the one that it builds on', async () => {
  const { repo, own, merge, refs } = await topicRepo(daemon);
  const heads: string[] = [];
  for (const topic of ['lower', 'upper', 'dropped']) {
    await own.hg('topic', topic);
    heads.push(await own.commit(topic));
  }
  await own.push();
  const ids: number[] = [];
  for (const head of ['lower', 'upper', 'topic:dropped'])
    ids.push((await daemon.rpc('pullRequest.create', { repo, head })).id);
  await assert.rejects(merge(ids[1]), { message: /builds on `lower`, which must be merged first/ });
  await assert.rejects(daemon.rpc('pullRequest.create', { repo, head: 'upper', base: 'lower' }), {
    field: 'base',
  });
  await merge(ids[0]);
  assert.equal(await draftsOf(repo), heads.slice(1).join('\n'));
  await merge(ids[1]);

  assert.equal((await daemon.rpc('pullRequest.checkMerge', { repo, id: ids[2] })).outcome, 'fastForward');
  await own.hg('prune', '.');
  await own.push();
  await assert.rejects(merge(ids[2]), { message: /rewritten or pruned/ });
  assert.deepEqual(await refs(), { 'branch:default': heads[1] });
  assert.deepEqual(await daemon.rpc('changeset.successors', { repo, rev: heads[2] }), {
    isObsolete: true,
    items: [],
  });
  assert.deepEqual(await daemon.rpc('changeset.successors', { repo, rev: heads[1] }), {
    isObsolete: false,
    items: [],
  });
});

test('a topic that its author amends and publishes in one push counts as merged', async () => {
  const { repo, own } = await topicRepo(daemon);
  await own.hg('topic', 'fix');
  await own.commit('fix');
  await own.push();
  const { id } = await daemon.rpc('pullRequest.create', { repo, head: 'fix' });
  await own.amend('fix', 'two');
  await own.push('--publish');
  await until(
    async () => (await daemon.rpc('pullRequest.get', { repo, id })).state === 'merged',
    'the merge',
  );
});

test('online edits go into a topic, or beside it into its branch, and a branch closes without it', async () => {
  const { repo, own, refs } = await topicRepo(daemon);
  await own.hg('branch', 'side');
  await own.commit('side');
  await own.hg('topic', 'fix');
  await own.commit('fix');
  await own.push('--new-branch');
  const made = {};
  for (const rev of ['branch:side', 'topic:fix']) {
    const { branch, parent } = await daemon.rpc('file.open', { repo, rev });
    made[rev] = (await daemon.rpc('file.add', { repo, branch, parent, path: 'online', text: rev })).changeset;
  }
  const { 'branch:default': _, ...moved } = await refs();
  assert.deepEqual(moved, made);
  await daemon.rpc('ref.delete', { repo, name: 'side' });
  await own.hg('pull');
  assert.equal(await own.hg('log', '-r', 'last(topic(fix))', '-T{node}'), made['topic:fix']);
  assert.equal(await own.hg('log', '-r', 'closed()', '-T{p1node}'), made['branch:side']);
});

test('forks and pulls publish nothing, and a topic of a fork can be merged', async () => {
  const { repo, own, refs, merge } = await topicRepo(daemon);
  await own.hg('topic', 'early');
  await own.commit('early');
  await own.push();
  const fork = `${repo}-fork`;
  await daemon.rpc('repo.fork', { repo, name: fork });
  assert.equal((await daemon.rpc('repo.get', { repo: fork })).publishing, false);
  const theirs = await evolvingClone(daemon.repoUrl(fork));
  await theirs.hg('topic', 'gift');
  const gift = await theirs.commit('gift');
  await theirs.push();

  const early = await own.amend('early', 'two');
  await own.push();
  await daemon.rpc('repo.pull', { repo: fork });
  assert.deepEqual(await refs(fork), { ...(await refs()), 'topic:gift': gift });

  await merge((await daemon.rpc('pullRequest.create', { repo, otherRepo: fork, head: 'gift' })).id);
  assert.deepEqual(await refs(), { 'branch:default': gift, 'topic:early': early });
  await daemon.rpc('repo.pull', { repo: fork });
  assert.equal(await draftsOf(fork), early);
});

test('a reader is not asked for more than reading, and a push for its password before the upload', async () => {
  const { repo, own } = await topicRepo(daemon);
  const reader = await evolvingClone(daemon.repoUrl(repo, null));
  await reader.hg('topic', 'mine');
  await reader.commit('mine');
  await reader.amend('mine', 'two');
  await own.commit('more');
  await own.amend('more', 'two');
  await own.push();
  assert.match(await reader.hg('pull', '--debug'), /sending evoext_obshashrange_v1/);
  const { output } = await reader.attempt('push', '--debug', '-r.');
  assert.match(output, /authorization/);
  assert.doesNotMatch(output, /sending unbundle/);
});

test('once its last topic is merged by a changeset, a branch is at that changeset', async () => {
  const { repo, own, refs, merge } = await topicRepo(daemon);
  await own.commit('meanwhile');
  await own.hg('update', '0');
  await own.hg('topic', 'fix');
  await own.commit('fix');
  await own.push();
  const { ended } = await merge((await daemon.rpc('pullRequest.create', { repo, head: 'fix' })).id);
  assert.deepEqual(await refs(), { 'branch:default': ended.changeset });
  assert.equal(await hg(daemon.repoPath(repo), 'heads', '-T{node} {phase}'), `${ended.changeset} public`);
});

test('half a topic is not merged', async () => {
  const { repo, own, merge } = await topicRepo(daemon);
  await own.hg('topic', 'fix');
  await own.commit('below');
  await own.commit('above');
  await own.push();
  const { id } = await daemon.rpc('pullRequest.create', { repo, head: 'fix' });
  await own.hg('prev');
  const amended = await own.amend('below', 'two');
  await own.push('--force');
  await until(
    async () => (await daemon.rpc('pullRequest.checkMerge', { repo, id })).head === amended,
    'an iteration',
  );
  await assert.rejects(merge(id), { message: /has orphans or several heads/ });
  await own.hg('evolve');
  await own.push();
  await until(
    async () => (await daemon.rpc('pullRequest.checkMerge', { repo, id })).obstacle === null,
    'another',
  );
  await merge(id);
  assert.equal(await draftsOf(repo), '');
});
