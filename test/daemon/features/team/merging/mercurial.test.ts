// Merges of what only Mercurial has: several heads, topics and the `@` bookmark.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hg } from '../../../../support/run.ts';
import { faultsOf, openRequest, systems } from '../review/support.ts';
import { evolvingClone, topicRepo } from '../review/topics.ts';
import { startTeam } from './team.ts';

const { daemon, rpc, project } = await startTeam();
const system = systems[1];

test('a request from a named branch follows its own head, amended or not', async () => {
  const { dir, url, base, propose, work } = await project(system);
  const request = await propose('work', { 'b.txt': 'b\n' });
  await system.commit(dir, { 'unrelated.txt': 'u\n' }, { branch: 'work', on: base });
  await hg(dir, 'bookmark', '--inactive', 'other');
  await hg(dir, 'push', '--force', '-B', 'other', url());
  const other = await work('work', { 'also.txt': 'a\n' }, { on: base });
  const { problem, head } = await request.waitFor((each) => each.problem, 'a note');
  assert.deepEqual([head, problem.includes(other.slice(0, 12))], [request.head, true]);

  await work('work', { 'b.txt': 'grown\n' }, { isNew: false, on: request.head });
  await request.iteration(2);
  const amended = await work('work', { 'b.txt': 'amended\n' }, { isNew: false, amend: true });
  assert.equal((await request.iteration(3)).head, amended);
  assert.deepEqual(await request.added(), { 'b.txt': ['amended'] });
});

test('a source that is directly ahead gets a merge changeset if there is a message', async () => {
  for (const message of [undefined, 'Take it']) {
    const { repo, own, root } = await topicRepo(daemon);
    await own.hg('topic', 'work');
    const head = await own.commit('file');
    await own.push();
    await (await openRequest(daemon, { repo, head: 'topic:work' })).merge({ message });
    const tip = await rpc('changeset.get', { repo, rev: 'default' });
    assert.deepEqual([tip.message, tip.parents], message ? [message, [root, head]] : ['file: one', [root]]);
  }
});

for (const method of ['merge', 'squash', 'rebase'])
  test(`a ${method} of a topic publishes it alone, and ends it in a clone`, async () => {
    const { repo, url, own, root } = await topicRepo(daemon);
    await own.commit('moved');
    await own.push('--publish');
    for (const topic of ['uart', 'spi']) {
      await own.hg('update', topic === 'uart' ? root : 'default');
      await own.hg('topic', topic);
      await own.commit(topic);
      await own.push('-r.');
    }
    await (await openRequest(daemon, { repo, head: 'topic:uart' })).merge({ method });
    await own.hg('pull');
    assert.equal(await own.hg('topics', '--quiet'), 'spi');
    const fresh = await evolvingClone(url);
    assert.equal(await fresh.hg('log', '-r.', '-T{phase}'), 'public');
    assert.equal(await fresh.hg('files'), 'moved\nroot\nuart');
  });

for (const base of [undefined, 'branch:default'])
  test(`with an \`@\` bookmark, a merge into ${base ?? 'the default target'} is in a fresh clone`, async () => {
    const { repo, dir, url, work } = await project(system);
    await hg(dir, 'bookmark', '--inactive', '@');
    await rpc('ref.create', { repo, kind: 'bookmark', name: '@' });
    await rpc('protection.create', { repo, pattern: 'default', requirePullRequest: true });
    await work('work', { 'b.txt': 'b\n' });
    assert.equal((await (await openRequest(daemon, { repo, base, head: 'work' })).merge()).state, 'merged');
    assert.equal(await (await evolvingClone(url())).hg('files'), 'a.txt\nb.txt');
  });

test('none of this was a fault of the server', () => assert.deepEqual(faultsOf(daemon), []));
