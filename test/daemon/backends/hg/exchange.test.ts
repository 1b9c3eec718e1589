import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { bundleOf } from '../../../workers/bundle/samples.ts';
import {
  assertSound,
  BUNDLE_1,
  clone,
  commit,
  configure,
  history,
  localRepo,
  send,
  serverRepo,
  spools,
  UNBUNDLE,
} from './support.ts';

const daemons = await Promise.all(routineEngines.map((engine) => startDaemon({ http_engine: engine })));
const [daemon] = daemons;
const NON_PUBLISHING = '[phases]\npublish = no';

for (const [index, engine] of routineEngines.entries()) {
  test(`${engine}: pushes in both formats come back by clone and stream clone`, async () => {
    const { url, anonymousUrl } = await serverRepo(daemons[index]);
    const local = await localRepo({ 'src/file': 'one\n', large: seededBytes('large', 5_000_000) });
    assert.match(await hg(local, 'push', url), /remote: added 1 changesets with 2 changes/);
    await assertSound(anonymousUrl, local, '--stream');
    await commit(local, { 'src/file': 'one\ntwo\n' });
    assert.match(await hg(local, 'push', BUNDLE_1, url), /remote: added 1 changesets/);
    await assertSound(anonymousUrl, local, ...(index === 0 ? [] : [BUNDLE_1]));
    assert.deepEqual(spools(daemons[index]), []);
  });
}

test('bundles of every compression are applied', async () => {
  const { url, path } = await serverRepo(daemon);
  const local = tempFolder();
  let base = 'null';
  for (const type of ['none-v1', 'bzip2-v1', 'gzip-v2', 'bzip2-v2', 'zstd-v2']) {
    const node = await commit(local, { file: `the same first line\n${type}\n` });
    await send(url, UNBUNDLE, await bundleOf(local, type, '--base', base));
    assert.match((await send(url, 'cmd=heads')).text, new RegExp(`^${node}\n`), type);
    base = node;
  }
  await hg(path, 'verify');
});

for (const [format, options] of [
  ['bundle2', []],
  ['pushkey', [BUNDLE_1]],
] as const) {
  test(`phases and bookmarks move on their own, by ${format}`, async () => {
    const { url, path } = await serverRepo(daemon, NON_PUBLISHING);
    const local = await localRepo();
    const push = (...more: string[]) => tryHg(local, 'push', ...options, ...more, url);
    await push();
    assert.match(await history(path), / draft /);
    await hg(local, 'bookmark', 'grüße');
    await hg(local, 'phase', '--public', '.');
    assert.match((await push('-B', 'grüße')).output, /exporting bookmark grüße/);
    assert.match(await history(await clone(url)), / public grüße /);
    await hg(local, 'bookmark', '--delete', 'grüße');
    await push('-B', 'grüße');
    assert.doesNotMatch(await history(path), /grüße/);
  });
}

test('an amended changeset hides its predecessor', async () => {
  const evolution = '[experimental]\nevolution = all';
  const { url, path } = await serverRepo(daemon, `${NON_PUBLISHING}\n${evolution}`);
  const local = await localRepo();
  configure(local, evolution);
  await commit(local, { file: 'to be amended\n' });
  await hg(local, 'push', url);
  await hg(local, 'commit', '--amend', '-m', 'better');
  assert.match(await hg(local, 'push', url), /remote: 1 new obsolescence markers/);
  assert.equal(await hg(path, 'log', '--hidden', '-T', '{desc},'), 'better,a change,a change,');
  await assertSound(url, local, '--config=experimental.evolution=all');
});

test('hundreds of heads are pushed and pulled, with arguments in the body or in headers', async () => {
  const { url, path } = await serverRepo(daemon);
  const local = tempFolder();
  await hg(local, 'init');
  await hg(local, 'debugbuilddag', `+1:root ${'*root '.repeat(300)}`);
  assert.doesNotMatch((await send(url, 'cmd=capabilities')).text, /httppostargs/);
  await hg(local, 'push', '--force', url);
  assert.match((await send(url, 'cmd=capabilities')).text, /httppostargs/);
  const heads = (repo: string) => hg(repo, 'log', '-r', 'sort(head(), node)', '-T', '{node}\n');
  assert.equal(await heads(await clone(url, '-U')), await heads(local));
  configure(path, '[experimental]\nhttppostargs = no');
  assert.doesNotMatch((await send(url, 'cmd=capabilities')).text, /httppostargs/);
  assert.equal(await heads(await clone(url, '-U')), await heads(local));
});

test('awkward file names survive, also when they are not UTF-8', async () => {
  const { url, path } = await serverRepo(daemon);
  const names = ['a[1]*.txt', 'qu"ote', 'ta\tb', 'aux.c', 'Foo', 'foo', `${'long/'.repeat(59)}path`];
  const local = await localRepo(Object.fromEntries(names.map((name) => [name, name])));
  const latin1 = Buffer.concat([Buffer.from(join(local, 'caf')), Buffer.of(0xe4)]);
  for (const content of ['first\n'.repeat(50), `${'first\n'.repeat(50)}second\n`]) {
    writeFileSync(latin1, content);
    await commit(local, {});
    await hg(local, 'push', url);
  }
  await hg(path, 'verify');
  await assertSound(url, local);
});

test('tree manifests and censored files are accepted', async () => {
  const { url, path } = await serverRepo(daemon);
  const trees = '--config=experimental.treemanifest=yes';
  const local = tempFolder();
  await hg(local, 'init', trees);
  const secret = await commit(local, {
    'a/b/file': 'a password, and enough text to make room for a tombstone\n',
  });
  await commit(local, { 'a/b/file': 'nothing\n' });
  await hg(local, '--config=extensions.censor=', 'censor', '-r', secret, 'a/b/file');
  writeFileSync(join(path, '.hg/store/requires'), 'treemanifest\n', { flag: 'a' });
  await hg(local, 'push', url);
  await commit(local, { 'a/b/other': 'more\n' });
  await hg(local, 'push', url);
  // Mercurial 6.3 reports a censored revision even where it was made.
  const verdict = async (repo: string) =>
    (await tryHg(repo, 'verify', '--config=censor.policy=ignore')).output;
  assert.equal(await verdict(path), await verdict(local));
  assert.equal(await history(path), await history(local));
});

test('a change on disk shows at once', async () => {
  const { url, path } = await serverRepo(daemon);
  assert.equal(await hg(path, 'identify', url), '000000000000');
  const node = await commit(path, { file: 'by hand\n' });
  await hg(path, 'bookmark', 'mark');
  assert.equal(await hg(path, 'identify', url), `${node.slice(0, 12)} mark`);
});
