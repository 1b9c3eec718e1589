import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { listFiles, until } from '../../../support/fixtures.ts';
import { git, tryGit } from '../../../support/run.ts';
import { startCounted } from './counted-git.ts';
import {
  assertSound,
  commit,
  isReceiving,
  localRepo,
  packOf,
  post,
  pushBody,
  serverRepo,
  setHook,
  ZERO,
} from './support.ts';

const { daemon, startedBy } = await startCounted();
const locksIn = (path: string) => listFiles(path).filter((name) => name.endsWith('.lock'));

async function filled() {
  const repo = await serverRepo(daemon);
  const local = await localRepo({ 'a/b/one': '1', 'a/c/two': '2', 'd/three': '3' });
  await git(local, 'push', repo.url, 'main');
  return { ...repo, local, push: (...args: string[]) => git(local, 'push', repo.url, ...args) };
}

test('the pushes of a usual day start no git', async () => {
  const { url, path, local, push } = await filled();
  await commit(local, { 'a/b/one': 'warm' });
  await push('main');
  const started = await startedBy(async () => {
    await commit(local, { 'a/b/one': 'edited' });
    await commit(local, { 'a/e/new': 'added' });
    await push('main');
    await git(local, 'switch', '--create', 'team/topic', 'main~2');
    await commit(local, { 'd/three': 'on a side branch' });
    await push('team/topic');
    await git(local, 'commit', '--amend', '--message=amended');
    await push('--force', 'team/topic');
    await git(local, 'switch', 'main');
    await git(local, 'merge', '--no-edit', 'team/topic');
    await git(path, 'pack-refs', '--all');
    await git(local, 'tag', '--message=release', 'v1');
    await push('--atomic', 'main', 'v1');
  });
  assert.deepEqual(started, []);
  assert.deepEqual(locksIn(path), []);
  await git(path, 'fsck', '--full');
  await assertSound(url, local);
});

test('a stored folder that no ref reaches is not taken for whole', async () => {
  const { url, path, local } = await filled();
  const before = await git(local, 'rev-parse', 'main');
  const after = await commit(local, { 'a/lost/file': 'never sent' });
  const folder = await git(local, 'rev-parse', 'main:a/lost');
  const loose = `objects/${folder.slice(0, 2)}/${folder.slice(2)}`;
  mkdirSync(join(path, loose, '..'), { recursive: true });
  writeFileSync(join(path, loose), readFileSync(join(local, '.git', loose)));
  const pack = await packOf(local, after, `^${before}`, `^${folder}`);
  const { text } = await post(url, 'receive-pack', pushBody([`${before} ${after} refs/heads/main`], pack));
  assert.match(text, /ng refs\/heads\/main missing necessary objects/);
  assert.equal(await git(path, 'rev-parse', 'main'), before);
});

test('a lock of another git is respected, and its move is not overwritten', async () => {
  const { url, path, local } = await filled();
  const theirs = await commit(local, { file: 'theirs' });
  await git(local, 'push', url, 'main:other');
  await commit(local, { file: 'ours' });
  const lock = join(path, 'refs/heads/main.lock');
  writeFileSync(lock, `${theirs}\n`);
  const pushing = tryGit(local, 'push', url, 'main');
  await until(() => isReceiving(path), 'the push to arrive');
  writeFileSync(join(path, 'refs/heads/main'), readFileSync(lock));
  rmSync(lock);
  assert.match((await pushing).stderr, /another push moved this ref/);
  assert.equal(await git(path, 'rev-parse', 'main'), theirs);
  assert.deepEqual(locksIn(path), []);
});

test('a name that clashes with a folder of refs is refused, loose or packed; an empty folder is no obstacle', async () => {
  const { url, path, local, push } = await filled();
  await push('main:refs/heads/a/b', 'main:refs/heads/c');
  for (const state of ['loose', 'packed']) {
    for (const name of ['a', 'c/d']) {
      const { stderr } = await tryGit(local, 'push', url, `main:refs/heads/${name}`);
      assert.match(stderr, /remote rejected.*exists; cannot create/, `${name}, ${state}`);
    }
    await git(path, 'pack-refs', '--all');
  }
  mkdirSync(join(path, 'refs/heads/empty/inner'), { recursive: true });
  await commit(local, { file: 'more' });
  await push('main:refs/heads/empty', 'main:refs/heads/c');
  assert.equal(await git(path, 'rev-parse', 'empty', 'c'), await git(local, 'rev-parse', 'main', 'main'));
  const id = await git(local, 'rev-parse', 'main');
  const { text } = await post(
    url,
    'receive-pack',
    pushBody([`${ZERO} ${id} refs/heads/a/b`], await packOf(local, `^${id}`)),
  );
  assert.match(text, /ng refs\/heads\/a\/b another push/);
  assert.deepEqual(locksIn(path), []);
  await git(path, 'fsck');
});

test('reflogs, shared permissions and the reference-transaction hook get their due', async () => {
  const { path, local, push } = await filled();
  const pushOne = async (text: string) => {
    const id = await commit(local, { file: text });
    await push('main');
    return id;
  };
  setHook(path, 'reference-transaction', 'cat >> noted');
  const noted = await pushOne('hook');
  assert.match(readFileSync(join(path, 'noted'), 'latin1'), new RegExp(noted));
  rmSync(join(path, 'hooks/reference-transaction'));

  await git(path, 'config', 'core.sharedRepository', '0660');
  await pushOne('shared');
  assert.equal(statSync(join(path, 'refs/heads/main')).mode & 0o777, 0o660);
  await git(path, 'config', '--unset', 'core.sharedRepository');

  await git(path, 'config', 'core.logAllRefUpdates', 'true');
  const logged = await pushOne('logged');
  await git(path, 'config', '--unset', 'core.logAllRefUpdates');
  const loggedStill = await pushOne('logged still');
  assert.equal(await git(path, 'reflog', '--format=%H', 'main'), `${loggedStill}\n${logged}`);
});
