import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { engines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { startRelay } from '../../../support/relay.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { clone, configure, contents, openRequest, send, serverRepo } from './support.ts';

const daemons = await Promise.all(engines.map((http_engine) => startDaemon({ http_engine })));
const [daemon] = daemons;
/** With a cache of its own, so that a clone must download. */
const largefiles = () => ['--config=extensions.largefiles=', `--config=largefiles.usercache=${tempFolder()}`];

const files = Array.from({ length: 30 }, (_, n) => seededBytes(`file ${n}`, n === 0 ? 5_000_000 : 100));
const local = tempFolder();
await hg(local, 'init');
for (const [n, content] of files.entries()) writeFileSync(join(local, `file${n}`), content);
await hg(local, ...largefiles(), 'add', '--large');
await hg(local, ...largefiles(), 'commit', '-m', 'large files');

async function assertClones(url: string) {
  const copy = await clone(url, ...largefiles());
  for (const [n, content] of files.entries()) assert.ok(content.equals(readFileSync(join(copy, `file${n}`))));
}

for (const [index, engine] of engines.entries()) {
  test(`${engine}: largefiles are sent once, as one push, and clone back`, async () => {
    const server = daemons[index];
    const [{ url, anonymousUrl }, relay] = await Promise.all([serverRepo(server), startRelay(server)]);
    await hg(local, ...largefiles(), 'push', relay.through(url));
    assert.ok(relay.up.bytes < 5_100_000);
    const { items } = await server.rpc('journal.list');
    assert.equal(items.filter(({ type }) => type.startsWith('push.')).length, 1);
    await assertClones(anonymousUrl);
  });
}

test('a repository that requires largefiles is served, and says so to other clients', async () => {
  const { url, path } = await serverRepo(daemon);
  appendFileSync(join(path, '.hg/store/requires'), 'largefiles\n');
  configure(path, `[largefiles]\nusercache = ${tempFolder()}`);
  await hg(local, ...largefiles(), 'push', url);
  await assertClones(url);
  assert.match((await tryHg(tempFolder(), 'clone', url, '.')).output, /uses the largefiles extension/);
  const mixed = `cmd=batch&cmds=${encodeURIComponent('lheads ;getlfile sha=../requires')}`;
  assert.match((await send(url, mixed)).text, /'getlfile' cannot be part of this batch/);
});

test('a largefile must match its hash, needs write access, and stays in its repository', async () => {
  const [one, other] = [await serverRepo(daemon), await serverRepo(daemon)];
  const sha = `sha=${hash('sha1', 'content')}`;
  const before = contents(one.path);
  assert.match((await send(one.url, `cmd=putlfile&${sha}`, 'damaged')).text, /does not match its hash/);
  assert.equal((await send(one.anonymousUrl, `cmd=putlfile&${sha}`, 'content')).status, 401);
  for (const command of ['putlfile', 'getlfile', 'statlfile'])
    assert.match((await send(one.url, `cmd=${command}&sha=../requires`, '')).text, /named by its SHA-1/);
  assert.deepEqual(contents(one.path), before);

  await send(one.url, `cmd=putlfile&${sha}`, 'content');
  assert.equal((await send(one.url, `cmd=getlfile&${sha}`)).text, '7\ncontent');
  assert.equal((await send(other.url, `cmd=getlfile&${sha}`)).status, 404);
  assert.equal((await send(other.url, `cmd=statlfile&${sha}`)).text, '2\n');
});

test('half a largefile is gone after the daemon is killed', async () => {
  const doomed = daemons[1];
  const { url, path } = await serverRepo(doomed);
  const before = contents(path);
  (await openRequest(url, `cmd=putlfile&sha=${'1'.repeat(40)}`, 1000)).write('half');
  await until(() => contents(path).length > before.length, 'the upload to start');
  await doomed.stop('SIGKILL');
  await startDaemon({}, { dataDir: doomed.dataDir });
  assert.deepEqual(contents(path), before);
});
