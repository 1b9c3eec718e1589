// Keys with a scope and deploy keys, in use. table.test.ts and method-table.test.ts hold them against every way in.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { apiMethods } from '../../../../daemon/compat/kallithea/methods/index.ts';
import { NO_PASSWORD, startDaemon } from '../../../support/daemon.ts';
import { listFiles, tempFolder } from '../../../support/fixtures.ts';
import { namesOf, refused } from '../../../support/refusal.ts';
import { attempt, run } from '../../../support/run.ts';
import { openSocket } from '../../../support/socket.ts';
import { makeKey } from '../../../support/ssh.ts';
import { SSH_ON, sshClient } from '../../features/changing/ssh/support.ts';
import { systems } from '../../features/team/review/support.ts';
import { send } from './wire.ts';

const daemon = await startDaemon(SSH_ON);
const { rpc } = daemon;
const ann = await daemon.createUser('ann', NO_PASSWORD);
for (const name of ['team/site', 'team/deep/lib', 'teams', 'solo'])
  await daemon.createRepo(name, 'git', { owner: 'ann' });

const keyOf = (scope, as = ann) => rpc('user.addApiKey', scope, as);
const urlWith = (repo, username, { key }) => daemon.repoUrl(repo, { username, password: key });
const api = async ({ key }, method, args = {}) => {
  const body = JSON.stringify({ id: 1, api_key: key, method, args });
  return JSON.parse((await send(daemon, null, 'POST /_admin/api', { body })).text);
};

for (const system of systems)
  test(`${system.type}: deploy keys and scoped keys clone and push with the stock client, as far as each may`, async () => {
    const { type, main } = system;
    const repo = `deployed-${type}`;
    await daemon.createRepo(repo, type, { private: true, owner: 'ann', enableLocking: true });
    const add = (fields) => rpc('repo.addDeployKey', { repo, ...fields }, ann);
    const [reader, writer, ssh] = [
      await add({}),
      await add({ access: 'write' }),
      await sshClient(daemon, null),
    ];
    const overSsh = await add({ access: 'write', publicKey: ssh.publicKey });
    assert.equal(overSsh.key, null);

    const dir = await system.init();
    await system.commit(dir, { a: '1' });
    await system.push(dir, urlWith(repo, 'anything', writer), main);
    await run(type, ['clone', urlWith(repo, 'anything', reader), tempFolder()]);
    await run(type, ['clone', urlWith(repo, 'anything', writer), tempFolder()]);
    assert.equal((await rpc('repo.get', { repo })).lock, null, 'a machine takes no lock by pulling');
    const second = await system.commit(dir, { a: '2' });
    for (const url of [
      urlWith(repo, 'anything', reader),
      urlWith(repo, 'ann', await keyOf({ repos: [repo] })),
    ]) {
      const { code, output } = await attempt(type, ['push', url, ...(type === 'git' ? [main] : [])], {
        cwd: dir,
      });
      assert.notEqual(code, 0);
      assert.match(output, /(`deploy-key:\d+`|this key of user `ann`) has no write access/);
    }
    await ssh[type](dir, 'push', ssh.url(repo), ...(type === 'git' ? [main] : []));
    assert.equal((await rpc('repo.get', { repo })).tip.id, second);
    await system.commit(dir, { a: '3' });
    await system.push(dir, urlWith(repo, 'ann', await keyOf({ repos: [repo], access: 'write' })), main);

    const { items } = await rpc('repo.listJournal', { repo, types: ['push.finished'] });
    assert.deepEqual(
      items.map(({ actor }) => actor.username),
      ['ann', overSsh.name, writer.name],
    );
    const listed = await rpc('repo.listDeployKeys', { repo });
    assert.deepEqual(
      listed.map(({ lastSeenFrom }) => lastSeenFrom),
      Array(3).fill('127.0.0.1'),
    );

    await rpc('repo.removeDeployKey', { repo, id: overSsh.id });
    assert.match((await ssh.ssh()).output, /Permission denied/);
  });

test('a group stands for what it holds now and later, and a scope follows things and not names', async () => {
  const key = await keyOf({ repos: ['TEAM', 'solo'] });
  assert.deepEqual([key.repos, key.access], [['team', 'solo'], 'read']);
  const reach = async () => namesOf(await rpc('repo.list', {}, key));
  assert.deepEqual(await reach(), ['solo', 'team/deep/lib', 'team/site']);
  assert.deepEqual(namesOf(await rpc('repoGroup.list', {}, key)), ['team', 'team/deep']);

  await daemon.createRepo('team/later', 'git');
  await daemon.createRepo('team/not-anns', 'git', { private: true });
  await rpc('repo.rename', { repo: 'team/site', name: 'site' });
  await rpc('repo.rename', { repo: 'solo', name: 'duo' });
  await daemon.createRepo('solo', 'git');
  assert.deepEqual(await reach(), ['duo', 'team/deep/lib', 'team/later']);
  const { result } = await api(key, 'get_repos');
  assert.deepEqual(
    result.map(({ repo_name }) => repo_name),
    await reach(),
  );

  await rpc('repo.delete', { repo: 'duo' });
  assert.deepEqual((await rpc('user.listApiKeys', {}, ann)).at(-1).repos, ['team']);
  await refused(keyOf({ repos: ['team/not-anns'] }), 'not_found', /no repository or group/, {
    field: 'repos',
  });
  await refused(keyOf({ repos: [] }), 'invalid_input', /leave it out/);
});

test("an administrator's key with only a level reaches every repository, and nothing of Kallithea's API beyond them", async () => {
  const key = await rpc('user.addApiKey', { access: 'read' });
  assert.equal((await rpc('repo.get', { repo: 'team/not-anns' }, key)).level, 'read');
  assert.equal((await rpc('session.get', {}, key)).user.admin, false);
  const open = [];
  for (const { name } of apiMethods)
    if (!(await api(key, name)).error?.startsWith('this key is limited')) open.push(name);
  const expected = 'comment_pullrequest edit_reviewers get_changeset get_changesets get_pullrequest get_repo';
  assert.equal(open.sort().join(' '), `${expected} get_repo_nodes get_repos invalidate_cache lock`);
});

test("a socket hears only of its key's repositories, and closes when the key goes", async () => {
  const key = await keyOf({ repos: ['teams'] });
  const socket = await openSocket(daemon, key);
  await socket.call('events.subscribe');
  await keyOf({});
  for (const repo of ['site', 'teams']) await rpc('repo.update', { repo, description: 'new' }, ann);
  await socket.event('repo.updated', 'teams');
  assert.equal(socket.events().length, 1);
  await refused(socket.call('repo.get', { repo: 'site' }), 'not_found');
  await rpc('user.removeApiKey', { id: key.id }, ann);
  assert.equal(await socket.closed(), 1008);
});

test('an LFS token has the scope of the key that obtained it, and ends with it', async () => {
  const key = await keyOf({ repos: ['teams'], access: 'write' });
  const lfs = (path, body, authorization = `Bearer ${key.key}`) =>
    send(daemon, null, `POST /teams/info/lfs/${path}`, {
      headers: { authorization, 'content-type': 'application/vnd.git-lfs+json' },
      body: JSON.stringify(body),
    });
  const batch = { operation: 'upload', objects: [{ oid: 'a'.repeat(64), size: 1 }] };
  const token = JSON.parse((await lfs('objects/batch', batch)).text).objects[0].actions.upload.header
    .Authorization;
  const { lock } = JSON.parse((await lfs('locks', { path: 'a' }, `Bearer ${'a'.repeat(40)}`)).text);
  // Ann owns the repository, and could break the lock.
  assert.equal((await lfs(`locks/${lock.id}/unlock`, { force: true }, token)).status, 403);
  assert.equal((await lfs('objects/batch', batch, token)).status, 200);
  await rpc('user.removeApiKey', { id: key.id }, ann);
  assert.equal((await lfs('objects/batch', batch, token)).status, 401);
});

test('no key outlives the key that made it', async () => {
  const bob = await daemon.createUser('bob', NO_PASSWORD);
  await daemon.createRepo('bobs', 'git', { owner: 'bob' });
  const brief = await keyOf({ lifetimeSeconds: 60 }, bob);
  assert.equal((await api(bob, 'get_user')).result.api_key, bob.key);
  assert.equal((await api(brief, 'get_user')).result.api_key, null);

  const { publicKey } = await makeKey(tempFolder(), 'key');
  await rpc('user.resetApiKey', {}, brief);
  const made = [
    await keyOf({}, brief),
    await keyOf({ lifetimeSeconds: 3600 }, brief),
    await rpc('user.addSshKey', { publicKey }, brief),
    await rpc('repo.addDeployKey', { repo: 'bobs' }, brief),
    (await rpc('user.listApiKeys', {}, brief)).find(({ main }) => main),
  ];
  assert.deepEqual(
    made.map(({ expiresAt }) => expiresAt),
    Array(5).fill(brief.expiresAt),
  );
  assert.ok((await keyOf({ lifetimeSeconds: 5 }, brief)).expiresAt < brief.expiresAt);
});

test('an SSH key has one holder, and a deploy key ends with its repository', async () => {
  const [users, machines] = [await makeKey(tempFolder(), 'key'), await makeKey(tempFolder(), 'key')];
  await rpc('user.addSshKey', { publicKey: users.publicKey }, ann);
  const add = (repo, { publicKey }) => rpc('repo.addDeployKey', { repo, publicKey });
  await refused(add('solo', users), 'conflict', /already a user's key/);
  await add('solo', machines);
  await refused(add('teams', machines), 'conflict', /already a deploy key/);
  await refused(
    rpc('user.addSshKey', { publicKey: machines.publicKey }, ann),
    'conflict',
    /already a deploy key/,
  );

  const { id } = await rpc('repo.get', { repo: 'solo' });
  const token = await rpc('repo.addDeployKey', { repo: id });
  await rpc('repo.delete', { repo: id });
  await daemon.createRepo('solo', 'git');
  await refused(rpc('repo.get', { repo: 'solo' }, token), 'not_found');
  await rpc('repo.purge', { id });
  await refused(rpc('repo.list', {}, token), 'unauthenticated');
  await add('teams', machines);
});

test('when and from where a key was last used shows at once, and after a restart', async () => {
  const key = await keyOf({});
  const lastUse = async (site) =>
    (await site.rpc('user.listApiKeys', { user: 'ann' })).find(({ id }) => id === key.id);
  assert.deepEqual([key.lastSeenAt, key.lastSeenFrom], [null, null]);
  const before = Date.now();
  await rpc('user.get', {}, key);
  const used = await lastUse(daemon);
  assert.ok(used.lastSeenAt >= before && used.lastSeenFrom === '127.0.0.1');
  await daemon.stop();
  assert.deepEqual(await lastUse(await startDaemon({}, { dataDir: daemon.dataDir })), used);
});

test("only `access` takes a user's admin flag for a permission", () => {
  const folder = fileURLToPath(new URL('../../../../daemon', import.meta.url));
  const readers = listFiles(folder).filter(
    (path) => path.endsWith('.ts') && /(?<!hg)\.admin\b/.test(readFileSync(join(folder, path), 'utf8')),
  );
  // These keep the flag, copy it or report it.
  const asData =
    /^model\/(accounts\/users|sign-in\/outside-accounts)|^compat\/forge\/sources|^compat\/kallithea\/(api\/objects|methods\/users|import\/check-rights)/;
  assert.deepEqual(
    readers.filter((path) => !asData.test(path)),
    ['model/access/access.ts', 'model/permissions/audience.ts', 'model/permissions/levels.ts'],
  );
});
