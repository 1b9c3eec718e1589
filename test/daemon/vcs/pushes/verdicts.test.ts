import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { until } from '../../../support/fixtures.ts';
import { git, tryGit } from '../../../support/run.ts';
import { commit, localRepo, refsOf, serverRepo, setHook } from '../../backends/git/support.ts';
import { clients, fails, project, succeeds } from '../../features/changing/policy/support.ts';
import { eventsOf, serveHttp } from '../../features/changing/remotes/support.ts';
import { assertReplays } from '../changes/support.ts';
import { stalledPush } from './support.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1' });
const { rpc } = daemon;
const writer = await daemon.createUser('writer');

const receiptsOf = async (repo) => (await rpc('push.listReceipts', { repo })).items.reverse();

for (const client of clients) {
  const { type, branch } = client;

  test(`${type}: a user who is deactivated during the upload is refused`, async () => {
    const user = await daemon.createUser(`leaver-${type}`);
    const push = await stalledPush(daemon, type, { owner: user.username }, user);
    await rpc('user.update', { user: user.id, active: false });
    push.release();
    await fails(push.result, /is no longer let in/);
    assert.deepEqual(push.now(), push.before);
  });

  test(`${type}: a repository's first protection holds for a push that is uploading`, async () => {
    const push = await stalledPush(daemon, type);
    await rpc('protection.create', { repo: push.name, pattern: branch, pushers: { users: ['writer'] } });
    push.release();
    await fails(push.result, /protected/);
    assert.deepEqual(push.now(), push.before);
  });

  test(`${type}: a push that is refused before its upload leaves one receipt, and reaches webhooks`, async () => {
    const { repo, dir, urlFor } = await project(daemon, client, [writer]);
    let posted = 0;
    const url = await serveHttp((_, response) => response.end(String(++posted)));
    await rpc('webhook.create', { repo, url, events: ['push.failed'] });
    await succeeds(client.push(dir, urlFor(writer)));
    await client.commit(dir);

    await rpc('repo.lock', { repo });
    await fails(client.push(dir, urlFor(writer)), /locked by user `admin`/);
    await rpc('repo.unlock', { repo });
    await rpc('quota.set', { repo, bytes: 1 });
    await fails(client.push(dir, urlFor(writer)), /is full/);

    assert.deepEqual(
      (await receiptsOf(repo)).map(({ type: outcome, actor, data }) => [outcome, actor.username, data.code]),
      [
        ['push.finished', 'writer', undefined],
        ['push.failed', 'writer', 'locked'],
        ['push.failed', 'writer', 'limit_exceeded'],
      ],
    );
    await until(() => posted === 2, 'the webhook');
  });
}

/** `main` has two commits and is protected. */
async function protectedRepo() {
  const [repo, local] = [await serverRepo(daemon), await localRepo()];
  await commit(local, { second: 'two\n' });
  await git(local, 'push', repo.url, 'main');
  await rpc('protection.create', { repo: repo.name, pattern: 'main' });
  return { ...repo, local };
}

test('git: a push of which every ref is refused has failed', async () => {
  const { name, url, local } = await protectedRepo();
  await fails(tryGit(local, 'push', '--force', url, 'main~1:main'), /protected/);
  const [, { type, data }, ...more] = await receiptsOf(name);
  assert.deepEqual([type, data.code, data.refused.length, more], ['push.failed', 'forbidden', 1, []]);
  assert.match(data.message, /main.*protected/);
});

test('git: a push to a symbolic ref is judged by the ref that moves', async () => {
  const { name, url, path, local } = await protectedRepo();
  await git(path, 'symbolic-ref', 'refs/heads/master', 'refs/heads/main');
  const before = await refsOf(path);
  await fails(tryGit(local, 'push', '--force', url, 'main~1:master'), /main.*protected/);
  await fails(tryGit(local, 'push', url, ':master'), /rejected/);
  assert.equal(await refsOf(path), before);

  const id = await commit(local, { third: 'three\n' });
  await git(local, 'push', url, 'main', 'main:master');
  assert.equal(await git(path, 'symbolic-ref', 'refs/heads/master'), 'refs/heads/main');
  const [{ data }] = await eventsOf(daemon, name, 'push.finished');
  assert.deepEqual(
    data.changes.map((change) => [change.name, change.after]),
    [['main', id]],
  );
});

test('git: a failure after the refs have moved does not hide the change', async () => {
  const [{ name, url, path }, local] = [await serverRepo(daemon), await localRepo()];
  setHook(path, 'reference-transaction', '[ $1 != committed ] || kill -9 $PPID');
  assert.match(
    (await tryGit(local, 'push', url, 'main')).output,
    /the push is stored, but a later step failed/,
  );
  assert.equal((await assertReplays(daemon, name)).length, 1);
  assert.deepEqual(
    (await receiptsOf(name)).map(({ type, data }) => [type, data.changeCount]),
    [['push.finished', 1]],
  );
});

test('hg: a failure after the transaction does not hide the change', async () => {
  const { repo, url, dir } = await project(daemon, clients[1]);
  await rpc('hook.create', { repo, name: 'txnclose.die', trigger: 'hgrc', command: 'kill -9 $PPID' });
  await clients[1].push(dir, url);
  assert.equal((await assertReplays(daemon, repo)).length, 1);
  assert.deepEqual(
    (await receiptsOf(repo)).map(({ type, data }) => [type, data.changeCount]),
    [['push.finished', 1]],
  );
});
