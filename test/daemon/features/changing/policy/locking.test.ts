import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { startRelay } from '../../../../support/relay.ts';
import { tryGit, tryHg } from '../../../../support/run.ts';
import { clients, fails, gitClient, hgClient, project, succeeds } from './support.ts';

const daemon = await startDaemon();
const [ann, bob, reader] = await Promise.all(['ann', 'bob', 'reader'].map((name) => daemon.createUser(name)));
const LOCKED_BY_ANN = [/423/, /Repository `\w+` locked by user `ann`/];
const locking = { enableLocking: true };

/** Resolves in the middle of the download, with a function that cuts it. */
async function stalledClone(client, url) {
  const relay = await startRelay({ url });
  const { reached } = relay.down.stallAfter(100_000);
  const cloning = client.clone(relay.through(url));
  await reached;
  return () => {
    relay.cut();
    return fails(cloning);
  };
}

/** Holds more than the sockets between the daemon and a stalled client do. */
async function largeProject(server, client) {
  const large = await project(server, client, [], locking);
  await client.commit(large.dir, seededBytes('large', 16 * 2 ** 20));
  await succeeds(client.push(large.dir, large.url));
  return large;
}

for (const client of clients) {
  const { type, push, pull, clone } = client;

  test(`${type}: a writer's pull takes the lock, and only that writer's push gives it back`, async () => {
    const { dir, urlFor, holder, events } = await project(daemon, client, [ann, bob], locking);
    await succeeds(push(dir, urlFor(bob)));
    await fails(clone(urlFor(null)), /could not read Username|authorization required/);
    await succeeds(clone(urlFor(reader)));
    assert.equal(await holder(), undefined);

    const anns = tempFolder();
    await succeeds(clone(urlFor(ann), anns));
    assert.equal(await holder(), 'ann');
    await client.commit(dir);
    await fails(push(dir, urlFor(bob)), ...LOCKED_BY_ANN);
    await fails(clone(urlFor(reader)), ...LOCKED_BY_ANN);
    await fails(pull(anns, urlFor(ann)), ...LOCKED_BY_ANN);
    const receipts = (await events('push.failed')).map(({ actor, data }) => [
      actor.username,
      data.code,
      data.bytes,
    ]);
    assert.deepEqual(receipts, [['bob', 'locked', 0]], 'only the push has a receipt, from before its upload');

    await client.commit(anns);
    assert.match(await succeeds(push(anns, urlFor(ann))), /Released lock on repo `\w+`/);
    assert.equal(await holder(), undefined);
    await succeeds(pull(anns, urlFor(ann)));
    assert.equal(await holder(), 'ann', 'a pull that brings nothing locks too');
    const causes = (await events('repo.locked', 'repo.unlocked')).map(({ data }) => data.cause);
    assert.deepEqual(causes, ['pull', 'push', 'pull']);
  });

  test(`${type}: with locking off, a lock set by hand blocks and outlasts a push`, async () => {
    const { repo, dir, urlFor, holder } = await project(daemon, client, [ann, bob]);
    await daemon.rpc('repo.lock', { repo }, ann);
    await fails(clone(urlFor(bob)), ...LOCKED_BY_ANN);
    await succeeds(push(dir, urlFor(ann)));
    assert.equal(await holder(), 'ann');
  });

  test(`${type}: a lock taken while a push is under way still stops it`, async () => {
    const { repo, dir, urlFor, refs } = await project(daemon, client, [ann, bob]);
    const signals = tempFolder();
    const command = `touch ${signals}/waiting; until [ -e ${signals}/go ]; do sleep 0.05; done`;
    await daemon.rpc('hook.create', { repo, name: 'wait', trigger: 'beforePush', command });
    const pushing = push(dir, urlFor(bob));
    await until(() => existsSync(join(signals, 'waiting')), 'the hook');
    await daemon.rpc('repo.lock', { repo }, ann);
    writeFileSync(join(signals, 'go'), '');
    await fails(pushing, /locked by user `ann`/);
    assert.deepEqual((await refs()).branches, []);
  });

  test(`${type}: of two clones at once, one gets the lock`, async () => {
    const { dir, url, urlFor, holder } = await project(daemon, client, [ann, bob], locking);
    await succeeds(push(dir, url));
    const results = await Promise.all([clone(urlFor(ann)), clone(urlFor(bob))]);
    const winner = await holder();
    const [won, lost] = winner === 'ann' ? results : results.toReversed();
    assert.equal(won.code, 0, won.output);
    assert.match(lost.output, new RegExp(`locked by user \`${winner}\``));
  });

  test(`${type}: a clone that breaks off does not keep the lock`, async () => {
    const { url, holder } = await largeProject(daemon, client);
    const cut = await stalledClone(client, url);
    assert.equal(await holder(), 'admin');
    await cut();
    await until(async () => !(await holder()), 'the lock to go');
  });
}

test('a crash frees the lock of a running pull, and no other', async () => {
  const first = await startDaemon();
  const done = await project(first, gitClient, [], locking);
  await succeeds(gitClient.push(done.dir, done.url));
  await succeeds(gitClient.clone(done.url));
  const running = await largeProject(first, gitClient);
  const cut = await stalledClone(gitClient, running.url);
  await first.stop('SIGKILL');
  await cut();

  const second = await startDaemon({ lock_ret_code: 409 }, { dataDir: first.dataDir });
  assert.deepEqual(
    (await second.rpc('lock.list')).items.map(({ name }) => name),
    [done.repo],
  );
  await fails(gitClient.clone(second.repoUrl(done.repo)), /409/, /locked by user `admin`/);
});

test('looking does not lock: git ls-remote, hg incoming, hg outgoing, hg identify', async () => {
  const inGit = await project(daemon, gitClient, [], locking);
  await succeeds(tryGit(inGit.dir, 'ls-remote', inGit.url));
  const inHg = await project(daemon, hgClient, [], locking);
  await succeeds(tryHg(inHg.dir, 'outgoing', inHg.url));
  await succeeds(hgClient.push(inHg.dir, inHg.url));
  const empty = tempFolder();
  await hgClient.init(empty);
  for (const command of ['incoming', 'identify']) await succeeds(tryHg(empty, command, inHg.url));
  assert.deepEqual([await inGit.holder(), await inHg.holder()], [undefined, undefined]);
});

test("Git's older protocol locks alike", async () => {
  const { dir, urlFor, holder } = await project(daemon, gitClient, [ann], locking);
  await succeeds(gitClient.push(dir, urlFor(ann)));
  const clone = () => tryGit(tempFolder(), '-c', 'protocol.version=0', 'clone', urlFor(ann), '.');
  await succeeds(clone());
  assert.equal(await holder(), 'ann');
  await fails(clone(), ...LOCKED_BY_ANN);
});

test('a push that is refused keeps the lock', async () => {
  const { repo, dir, url, holder } = await project(daemon, gitClient, [], locking);
  await daemon.rpc('repo.lock', { repo });
  await daemon.rpc('protection.create', { repo, pattern: 'main', pushers: {} });
  await fails(gitClient.push(dir, url), /protected/);
  assert.equal(await holder(), 'admin');
});

test('with a lock_ret_code of 2xx, a lock only warns', async () => {
  const lenient = await startDaemon({ lock_ret_code: 200 });
  const { repo, dir, url, holder } = await project(lenient, gitClient, [], locking);
  await lenient.createUser('ann');
  await lenient.rpc('repo.lock', { repo, user: 'ann' });
  assert.match(await succeeds(gitClient.push(dir, url)), /warning: .* locked by user `ann`/);
  await succeeds(gitClient.clone(url));
  assert.equal(await holder(), 'ann');
});
