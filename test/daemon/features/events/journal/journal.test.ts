import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { workingCopy } from '../../../model/repos/support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const [ann, bob] = [await daemon.createUser('ann'), await daemon.createUser('bob')];
const { id: repo } = await rpc('repo.create', { name: 'diary', type: 'git' }, ann);
await rpc('repo.grant', { repo, user: 'bob', level: 'write' }, ann);
const tip = await (await workingCopy('git')).pushTo(daemon.repoUrl('diary', bob));
await rpc('repo.rename', { repo, name: 'log' });
await rpc('repo.update', { repo, description: 'Log' }, ann);
await rpc('user.update', { user: 'bob', password: 'a new password' });

async function entries(filters, limit = 1000) {
  const all = [];
  for (let after; after !== null;) {
    const page = await rpc('journal.list', { ...filters, limit, after });
    all.push(...page.items);
    after = page.next;
  }
  return all;
}

test('it says who did what, from where, under the name of the time', async () => {
  const items = await entries({ repo: 'log' });
  assert.deepEqual(
    items.map(({ type, actor, address, subject }) => `${actor.username} ${address} ${type} ${subject.name}`),
    [
      'ann 127.0.0.1 repo.updated log',
      'admin 127.0.0.1 repo.renamed log',
      'bob 127.0.0.1 push.finished diary',
      'ann 127.0.0.1 repo.granted diary',
      'ann 127.0.0.1 repo.created diary',
    ],
  );
  assert.ok(JSON.stringify(items[2].data.changes).includes(tip));
  assert.deepEqual((await entries({ types: ['user.updated'] }))[0].data, { fields: ['password'] });
});

test('a refused change, and one that changes nothing, leave no entry', async () => {
  const before = await entries({});
  await rpc('repo.update', { repo, description: 'Log' });
  await rpc('user.update', { user: 'ann', active: true });
  await assert.rejects(rpc('user.update', { user: 'admin', admin: false }));
  assert.deepEqual(await entries({}), before);
});

test('filters combine, across pages', async () => {
  const all = await entries({});
  const [since, until] = [all.at(-5).time, all[2].time];
  const filters = {
    repo: [repo, ({ subject }) => subject.kind === 'repo'],
    user: ['ann', ({ actor }) => actor?.id === ann.id],
    types: [['repo.granted', 'user.created', 'repo.updated'], ({ type }) => filters.types[0].includes(type)],
    since: [since, ({ time }) => time >= since],
    until: [until, ({ time }) => time <= until],
  };
  for (let bits = 0; bits < 32; bits++) {
    const chosen = Object.entries<any>(filters).filter((_, index) => bits & (1 << index));
    const params = Object.fromEntries(chosen.map(([name, [value]]) => [name, value]));
    const expected = all.filter((entry) => chosen.every(([, [, keeps]]) => keeps(entry)));
    assert.ok(expected.length > 0);
    assert.deepEqual(await entries(params, 2), expected, JSON.stringify(params));
  }
  assert.deepEqual(await entries({ until: 0 }), []);
});

test("a repository's admin reads its journal, with no address but their own", async () => {
  const { items } = await rpc('repo.listJournal', { repo }, ann);
  assert.deepEqual(
    items.map(({ address }) => address),
    ['127.0.0.1', null, null, '127.0.0.1', '127.0.0.1'],
  );
  await assert.rejects(rpc('repo.listJournal', { repo }, bob), { code: 'forbidden' });
});

test('it outlives repositories and users', async () => {
  await rpc('repo.delete', { repo });
  await rpc('repo.purge', { id: repo });
  await rpc('user.delete', { user: 'bob' });
  assert.equal((await entries({ repo }))[0].type, 'repo.purged');
  assert.deepEqual(
    (await entries({ user: bob.id })).map(({ type }) => type),
    ['push.finished'],
  );
});
