import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { bundleOf, damage, int32 } from '../../../workers/bundle/samples.ts';
import {
  BUNDLE_1,
  clone,
  commit,
  configure,
  contents,
  history,
  isRunning,
  localRepo,
  openRequest,
  send,
  serverRepo,
  spools,
  UNBUNDLE,
} from './support.ts';

const limits = {
  max_request_body_size: '2MiB',
  max_push_expanded_size: '4MiB',
  max_push_refs: 3,
  hook_timeout: '2s',
};
const daemons = await Promise.all(
  routineEngines.map((engine) => startDaemon({ http_engine: engine, ...limits })),
);
const [daemon] = daemons;
const LINES = 'a line of text\n'.repeat(100);

/** Runs `push`, which must change nothing, and returns its result. */
async function inVain<Result>(path: string, push: () => Promise<Result>, server = daemon) {
  const before = contents(path);
  const result = await push();
  assert.deepEqual(contents(path), before);
  assert.deepEqual(spools(server), []);
  return result;
}

for (const [index, engine] of routineEngines.entries()) {
  const server = daemons[index];

  test(`${engine}: a push over the size limit names the setting`, async () => {
    const { url, path } = await serverRepo(server);
    const local = await localRepo({ large: seededBytes('large', 12_000_000) });
    const { output, code } = await inVain(path, () => tryHg(local, 'push', url), server);
    assert.match(output, /larger than 2 MiB \(server setting max_request_body_size\)/);
    assert.notEqual(code, 0);
  });

  test(`${engine}: an upload that stalls holds no lock, and leaves nothing when it breaks off`, async () => {
    const { url, path } = await serverRepo(server);
    const bundle = await bundleOf(await localRepo({ large: seededBytes('large', 1_000_000) }), 'none-v2');
    const stalled = await Promise.all([1, 2, 3, 4, 5].map(() => openRequest(url, UNBUNDLE, bundle.length)));
    for (const socket of stalled) socket.write(bundle.subarray(0, 500_000));
    const bundles = () => spools(server).filter((file) => file.endsWith('-bundle'));
    await until(() => bundles().length === stalled.length, 'the uploads to be spooled');
    const other = await localRepo();
    await hg(other, 'push', url);
    for (const socket of stalled) socket.destroy();
    await until(() => spools(server).length === 0, 'the spools to go');
    assert.equal(await history(path), await history(other));
  });
}

test('the client prints why its damaged repository is refused', async () => {
  const { url, path } = await serverRepo(daemon);
  const content = seededBytes('small', 2000);
  const local = await localRepo({ 'folder/file': content });
  await commit(local, {
    'folder/file': Buffer.concat([content, Buffer.from('\n'), seededBytes('delta', 100)]),
  });
  await hg(local, 'push', '-r0', url);
  const revlog = join(local, '.hg/store/data/folder/file.i');
  writeFileSync(revlog, damage(readFileSync(revlog), seededBytes('delta', 100).subarray(40, 60)));
  const { output } = await inVain(path, () => tryHg(local, 'push', url));
  assert.match(output, /remote: the bundle does not apply: integrity check failed on .*folder\/file/);
});

test('bundles that are damaged, cut short or incomplete change nothing', async () => {
  const { url, path } = await serverRepo(daemon);
  const local = await localRepo({ 'folder/file': LINES });
  const whole = await bundleOf(local, 'none-v1');
  await commit(local, { 'folder/file': `${LINES}more\n` });
  const withoutFiles = Buffer.concat([whole.subarray(0, whole.lastIndexOf('folder/file') - 4), int32(0)]);
  const cases = [
    [damage(whole, 'a line of text'), /does not match its hash/],
    [whole.subarray(0, -10), /cut short/],
    [withoutFiles, /missing file data for folder\/file/],
    [await bundleOf(local, 'none-v2', '--base', '0'), /unknown parent/],
  ] as const;
  for (const [bundle, message] of cases) {
    assert.match((await inVain(path, () => send(url, UNBUNDLE, bundle))).text, message);
  }
});

test('deltas on stored revisions count towards the expanded size', async () => {
  const { url, path } = await serverRepo(daemon);
  const text = LINES.repeat(1000);
  const local = await localRepo({ file: text });
  await hg(local, 'push', url);
  for (const ending of 'abc') await commit(local, { file: text + ending });
  assert.match((await inVain(path, () => tryHg(local, 'push', url))).output, /max_push_expanded_size/);
});

test('too many refs are refused', async () => {
  const { url, path } = await serverRepo(daemon);
  const local = await localRepo();
  await hg(local, 'bookmark', 'a', 'b', 'c');
  const { output } = await inVain(path, () => tryHg(local, 'push', '-Ba', '-Bb', '-Bc', url));
  assert.match(output, /more than 3 refs \(server setting max_push_refs\)/);
});

test("a repository's hooks see who pushes, talk to them, and can refuse", async () => {
  const hooks =
    '[hooks]\npretxnchangegroup = echo "no, $HG_URL"; env; test -f allow\nchangegroup = echo thanks\nincoming.each = echo one';
  const { url, path, name } = await serverRepo(daemon, hooks);
  const local = await localRepo();
  for (const options of [[], [BUNDLE_1]]) {
    const { output, code } = await inVain(path, () => tryHg(local, 'push', ...options, url));
    assert.match(output, /no, remote:http:127.0.0.1:admin\n[^]*pretxnchangegroup hook exited with status 1/);
    assert.match(output, new RegExp(`FALIRO_\\w+=${name}\n`));
    assert.doesNotMatch(output, /FALIRO_ADMIN/);
    assert.notEqual(code, 0);
  }
  writeFileSync(join(path, 'allow'), '');
  assert.match(await hg(local, 'push', url), /remote: thanks\nremote: one/);
});

test('a hook that runs too long is ended, with what it started', async () => {
  const scratch = tempFolder();
  writeFileSync(join(scratch, 'slow.py'), 'import time\ndef hook(**_):\n    time.sleep(600)\n');
  const hooks = [`sleep 600 & echo $! > ${scratch}/pid; wait`, `python:${scratch}/slow.py:hook`];
  const local = await localRepo();
  for (const hook of hooks) {
    const { url, path } = await serverRepo(daemon, `[hooks]\npretxnclose = ${hook}`);
    assert.match((await inVain(path, () => tryHg(local, 'push', url))).output, /server setting hook_timeout/);
  }
  assert.equal(await isRunning(Number(readFileSync(join(scratch, 'pid')))), false);
});

test('the loser of a race is told so', async () => {
  const { url, path } = await serverRepo(daemon);
  await hg(await localRepo(), 'push', url);
  const [winner, loser] = [await clone(url), await clone(url)];
  for (const format of ['', BUNDLE_1]) {
    await commit(winner, { file: `winner ${format}\n` });
    await hg(loser, 'pull', url);
    await hg(loser, 'update', '--clean', 'max(public())');
    await commit(loser, { file: `loser ${format}\n` });
    // Runs after the loser has looked at the server's heads.
    configure(loser, `[hooks]\npreoutgoing = hg -R ${winner} push ${url}`);
    const { output, code } = await tryHg(loser, 'push', '-r.', ...(format ? [format] : []), url);
    assert.match(output, /repository changed while .* please try again/);
    assert.notEqual(code, 0);
    assert.equal(await history(path), await history(winner));
  }
});

test('damage met in the middle of a clone reaches the user, with an id that is in the log', async () => {
  const { url, path } = await serverRepo(daemon);
  await hg(
    await localRepo({ first: seededBytes('a', 1_000_000), second: seededBytes('b', 300_000) }),
    'push',
    url,
  );
  const revlog = join(path, '.hg/store/data/second.d');
  assert.ok(existsSync(revlog));
  writeFileSync(revlog, 'short');
  const { output } = await tryHg(tempFolder(), 'clone', url, '.');
  const id = /the server's log has the details under id (\w+)/.exec(output)?.[1];
  assert.ok(id, output);
  const line = await until(() => daemon.log().find(({ errorId }) => errorId === id), 'the log line');
  assert.match(line.error.message, /second/);
});
