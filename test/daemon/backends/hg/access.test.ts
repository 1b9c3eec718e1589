import assert from 'node:assert/strict';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { startRelay } from '../../../support/relay.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { bundleOf } from '../../../workers/bundle/samples.ts';
import {
  BUNDLE_1,
  clone,
  commit,
  contents,
  history,
  localRepo,
  POST_ARGUMENTS,
  send,
  serverRepo,
  UNBUNDLE,
} from './support.ts';

const SIZE = 3_000_000;
const CHATTER = 20_000;
const daemons = await Promise.all(routineEngines.map((engine) => startDaemon({ http_engine: engine })));
const readers = await Promise.all(daemons.map((daemon) => daemon.createUser('reader')));
const large = await localRepo({ large: seededBytes('large', SIZE) });

for (const [index, engine] of routineEngines.entries()) {
  const daemon = daemons[index];

  test(`${engine}: a bundle crosses the wire once, to public and private repositories`, async () => {
    for (const options of [{ private: false }, { private: true }]) {
      const proxy = await startRelay(daemon);
      const { url } = await serverRepo(daemon, '', options);
      await hg(large, 'push', proxy.through(url));
      const sent = proxy.up.bytes;
      assert.ok(sent > SIZE && sent < SIZE + CHATTER, `${sent} bytes were sent`);
    }
  });

  test(`${engine}: those who may not push are told so before the upload`, async () => {
    const { name, path } = await serverRepo(daemon);
    const before = contents(path);
    const attempts = [
      [null, /http authorization required/],
      [{ username: 'admin', password: 'wrong' }, /authorization failed/],
      [readers[index], /HTTP Error 403: .*(write|push)/],
    ] as const;
    for (const [user, message] of attempts) {
      const proxy = await startRelay(daemon);
      const { output } = await tryHg(large, 'push', proxy.through(daemon.repoUrl(name, user)));
      assert.match(output, message);
      assert.ok(proxy.up.bytes < CHATTER);
    }
    const unannounced = await send(
      daemon.repoUrl(name, readers[index]),
      UNBUNDLE,
      await bundleOf(large, 'none-v2'),
    );
    assert.equal(unannounced.status, 403);
    assert.deepEqual(contents(path), before);
  });
}

const [daemon] = daemons;

test('anonymous readers are never asked for a password', async () => {
  const { url, anonymousUrl } = await serverRepo(daemon);
  const local = await localRepo();
  await hg(local, 'bookmark', 'mark');
  await hg(local, 'push', '-B', 'mark', url);
  const copy = await clone(anonymousUrl);
  await commit(local, { more: 'more\n' });
  await hg(local, 'push', url);
  const commands = [
    ['incoming'],
    ['incoming', BUNDLE_1],
    ['incoming', '-B'],
    ['outgoing'],
    ['summary', '--remote'],
    ['identify', anonymousUrl],
    ['pull', '-r', 'mark'],
    ['pull', BUNDLE_1],
    ['pull', BUNDLE_1, '-r', 'mark'],
  ];
  for (const command of commands) assert.equal((await tryHg(copy, ...command)).stderr, '', command.join(' '));
  assert.equal(await history(copy), await history(local));
});

/** Plays a reader at the pusher's address who has yet to ask for phases. */
async function confuseForecast(url: string) {
  const agent = await hg(large, 'debuginstall', '-T', 'mercurial/proto-1.0 (Mercurial {hgver})');
  await send(url, 'cmd=getbundle', undefined, { 'user-agent': agent });
}

test('a push that was not foreseen still lands, after a second upload', async () => {
  const proxy = await startRelay(daemon);
  const { url, anonymousUrl, path } = await serverRepo(daemon);
  await confuseForecast(anonymousUrl);
  await hg(large, 'push', proxy.through(url));
  assert.ok(proxy.up.bytes > 2 * SIZE);
  assert.equal(await history(path), await history(large));
});

test('with arguments in the body, where hg cannot repeat an upload, its user is told to', async () => {
  const { url, anonymousUrl } = await serverRepo(daemon, POST_ARGUMENTS);
  await confuseForecast(anonymousUrl);
  assert.match((await tryHg(large, 'push', url)).output, /403: .*push again/);
  await hg(large, 'push', url);
});

test('private and missing repositories look alike', async () => {
  const { anonymousUrl } = await serverRepo(daemon, '', { private: true });
  for (const url of [anonymousUrl, daemon.repoUrl('missing', null)]) {
    assert.match((await tryHg(tempFolder(), 'clone', url, '.')).output, /http authorization required/);
  }
  assert.match((await tryHg(tempFolder(), 'clone', daemon.repoUrl('missing'), '.')).output, /HTTP Error 404/);
});

test('a write needs write access wherever its arguments are', async () => {
  const { name, url, path } = await serverRepo(daemon);
  const node = await commit(path, { file: 'one\n' });
  const form = `cmds=${encodeURIComponent(`heads ;pushkey namespace=bookmarks,key=mark,old=,new=${node}`)}`;
  const requests = [
    [`cmd=batch&${form}`, '', {}],
    ['cmd=batch&cmds=heads+', '', { 'x-hgarg-1': form.slice(0, 20), 'x-hgarg-2': form.slice(20) }],
    ['cmd=batch', form, { 'x-hgargs-post': form.length, 'x-hgarg-1': 'cmds=heads+' }],
    ['cmd=novel', '', {}],
  ] as const;
  for (const [query, body, headers] of requests) {
    assert.equal((await send(daemon.repoUrl(name, readers[0]), query, body, headers)).status, 403);
  }
  assert.equal((await send(url, `cmd=batch&${form}`)).status, 400);
  assert.equal((await send(url, `cmd=batch&${form}`, '', { 'content-type': 'text/plain' })).status, 400);
  assert.doesNotMatch(await history(path), /mark/);

  assert.equal((await send(url, `cmd=batch&${form}`, '')).text, `${node}\n;1\n`);
  assert.match(await history(path), /mark/);
  assert.match((await send(url, 'cmd=novel', '')).text, /unknown command 'novel'/);
  assert.match((await send(url, 'cmd=lookup')).text, /the argument "key" is missing/);
});
