import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { refused } from '../../../../support/refusal.ts';
import { workingCopy } from '../../changing/remotes/support.ts';

const daemon = await startDaemon({ url_prefix: '/code' });
const { rpc } = daemon;
const user = await daemon.createUser('outsider');
await rpc('repoGroup.create', { name: 'team' });
await rpc('repoGroup.create', { name: 'closed' });
await rpc('repoGroup.grant', { repoGroup: 'closed', user: 'default', level: 'none' });
await (await workingCopy('git', await daemon.createRepo('team/open', 'git'))).commit('a');
await (await workingCopy('git', await daemon.createRepo('was-hidden', 'git', { private: true }))).commit('a');
await rpc('repo.rename', { repo: 'was-hidden', name: 'hidden' });

test('a page at any depth has a strict policy, and finds its files under the prefix', async () => {
  const url = `${daemon.url}/code/team/open/settings`;
  const page = await fetch(url, { headers: { accept: 'text/html' } });
  const policy = page.headers.get('content-security-policy')!;
  assert.match(policy, /^default-src 'none'; script-src 'self'; style-src 'self';.*frame-ancestors 'none'/);
  assert.doesNotMatch(policy, /unsafe|\*|http/);

  const script = new URL(/src="([^"]+)"/.exec(await page.text())![1], url);
  assert.match(script.pathname, /^\/code\/_static\//);
  const bodies = new Set();
  for (const encoding of ['br', 'gzip', 'identity']) {
    const reply = await fetch(script, { headers: { 'accept-encoding': encoding } });
    assert.equal(reply.headers.get('content-encoding') ?? 'identity', encoding);
    assert.match(reply.headers.get('cache-control')!, /immutable/);
    bodies.add(await reply.text());
  }
  assert.equal(bodies.size, 1);
  assert.equal((await fetch(`${daemon.url}/code/_static/..%2fdaemon%2fdaemon.js`)).status, 404);
});

test('an address is split after the name of its repository', async () => {
  const locate = async (path: string) => {
    const { repo, repoGroup, rest, moved } = await rpc('site.locate', { path });
    return [repo?.name ?? `group ${repoGroup.name}`, rest, moved];
  };
  const { id } = await rpc('repo.get', { repo: 'team/open' });
  assert.deepEqual(await locate('team/'), ['group team', '', false]);
  assert.deepEqual(await locate('team/open/files/tip/a'), ['team/open', 'files/tip/a', false]);
  assert.deepEqual(await locate(`_${id}/settings`), ['team/open', 'settings', false]);
  assert.deepEqual(await locate('was-hidden/forks'), ['hidden', 'forks', true]);
});

test('what the caller may not read looks like what does not exist', async () => {
  const { id } = await rpc('repo.get', { repo: 'hidden' });
  for (const path of [
    'missing',
    'hidden',
    'hidden/settings',
    'was-hidden',
    `_${id}`,
    'closed',
    'x/'.repeat(4000),
  ]) {
    await refused(rpc('site.locate', { path }, user), 'not_found', /^there is no repository or group at/);
    await refused(rpc('site.locate', { path }, null), 'unauthenticated');
  }
});

test('receipts are listed only to readers of the repository, and addresses only to administrators', async () => {
  const seenBy = async (as?) =>
    (await rpc('push.listReceipts', {}, as)).items.map(({ subject, address }) => [
      subject.name,
      address ?? null,
    ]);
  assert.deepEqual(await seenBy(), [
    ['was-hidden', '127.0.0.1'],
    ['team/open', '127.0.0.1'],
  ]);
  for (const as of [user, null]) assert.deepEqual(await seenBy(as), [['team/open', null]]);
  await refused(rpc('push.listReceipts', { repo: 'hidden' }, user), 'not_found');
});
