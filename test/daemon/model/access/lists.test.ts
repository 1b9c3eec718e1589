import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { admin, startDaemon } from '../../../support/daemon.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const people = { ann: await daemon.createUser('ann'), bob: await daemon.createUser('bob') };
const names = {
  userGroup: ['crew', 'Staff'],
  repoGroup: ['a', 'a/B'],
  repo: ['a/B/deep', 'a/one', 'a/Two', 'top', 'Zed'],
};
for (const [kind, all] of Object.entries(names))
  for (const name of all) await rpc(`${kind}.create`, { name, ...(kind === 'repo' && { type: 'git' }) });

const oneOf = (values) => fc.constantFrom(...values);
const person = oneOf(Object.keys(people));
const level = oneOf(['none', 'read', 'write', 'admin', null]);
const holder = fc.oneof(
  fc.record({ user: oneOf(['default', 'ann', 'bob']) }),
  fc.record({ holderGroup: oneOf(names.userGroup) }),
);
const call = (method, params, more = fc.constant({})) =>
  fc.tuple(fc.record(params), more).map(([some, others]) => [method, { ...some, ...others }]);
const [repo, repoGroup, userGroup] = [oneOf(names.repo), oneOf(names.repoGroup), oneOf(names.userGroup)];
const change = fc.oneof(
  call('repo.grant', { repo, level }, holder),
  call('repoGroup.grant', { repoGroup, level, recursive: oneOf(['none', 'repos', 'groups', 'all']) }, holder),
  call('repoGroup.update', { repoGroup, inherit: fc.boolean() }),
  call('userGroup.grant', { userGroup, level }, holder),
  call('repo.update', { repo, private: fc.boolean(), owner: oneOf(['admin', 'admin', 'ann']) }),
  call('userGroup.update', { userGroup, active: fc.boolean(), owner: person }),
  call('userGroup.addMember', { userGroup, user: person }),
  call('userGroup.removeMember', { userGroup, user: person }),
  call('site.updateSettings', { values: fc.record({ permission_rule: oneOf(['highest', 'specific']) }) }),
  call('defaults.update', { anonymous: fc.boolean() }),
);

const unlessRefused = (error) => assert.match(error.code, /^(not_found|unauthenticated)$/);

async function listed(method, params, as) {
  const items = [];
  for (let after; after !== null;) {
    const page = await rpc(method, { ...params, limit: 2, after }, as).catch(unlessRefused);
    items.push(...(page?.items ?? []).map(({ name, level: own }) => [name, own]));
    after = page?.next ?? null;
  }
  return items;
}

async function compare(kind, as) {
  const got = await Promise.all(
    names[kind].map((name) => rpc(`${kind}.get`, { [kind]: name }, as).catch(unlessRefused)),
  );
  const readable = got.filter(Boolean).map(({ name, level: own }) => [name, own]);
  assert.deepEqual(await listed(`${kind}.list`, {}, as), readable);
  if (as) assert.deepEqual(await listed('user.listAccess', { kind }, as), readable);
  if (kind === 'repoGroup') {
    const writable = readable.filter(([, own]) => own !== 'read');
    assert.deepEqual(await listed('repoGroup.list', { level: 'write' }, as), writable);
  }
  if (kind === 'repo') {
    const topLevel = readable.filter(([name]) => !name.includes('/'));
    assert.deepEqual(
      await listed('repo.list', { within: null, descending: true }, as),
      topLevel.toReversed(),
    );
    assert.deepEqual(await listed('repo.list', { sort: 'changed' }, as), readable);
  }
  return readable.length;
}

test('after any changes, each list shows exactly what `get` allows, at the same level', async () => {
  const sizes = new Set();
  for (const changes of fc.sample(fc.array(change, { minLength: 6, maxLength: 6 }), {
    seed: 5,
    numRuns: 15,
  })) {
    for (const [method, params] of changes) await rpc(method, params);
    for (const as of [null, people.ann, people.bob])
      for (const kind of Object.keys(names)) sizes.add(await compare(kind, as));
  }
  assert.equal(await compare('repo', admin), names.repo.length);
  assert.ok(sizes.size >= 5, 'the changes gave callers many different views');
});
