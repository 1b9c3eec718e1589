import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { assertSound, clone, commit, configure, localRepo, serverRepo } from './support.ts';

const daemon = await startDaemon({ log_level: 'debug' });
const hits = () => daemon.log().filter(({ msg }) => msg === 'clone served from the cache').length;

async function filled() {
  const [repo, local] = [await serverRepo(daemon), await localRepo()];
  await hg(local, 'push', repo.url);
  /** How many of these clones, each of which must equal `local`, came from the cache. */
  async function sharedOf(count: number) {
    const before = hits();
    await Promise.all(Array.from({ length: count }, () => assertSound(repo.url, local)));
    return hits() - before;
  }
  return { ...repo, local, sharedOf };
}

test('equal clones share one bundle, until history or a bookmark changes', async () => {
  const { name, url, path, anonymousUrl, local, sharedOf } = await filled();
  assert.equal(await sharedOf(3), 2);
  await commit(local, { file: 'more' });
  await hg(local, 'push', url);
  assert.equal(await sharedOf(2), 1);
  for (const repo of [path, local]) await hg(repo, 'bookmark', '--rev=0', 'old');
  assert.equal(await sharedOf(1), 0);

  await daemon.rpc('repo.update', { repo: name, private: true });
  assert.notEqual((await tryHg(tempFolder(), 'clone', anonymousUrl, '.')).code, 0);
});

test('what was censored on disk is not served again', async () => {
  const { url, path, local } = await filled();
  await commit(local, { 'src/file': 'two\n' });
  await hg(local, 'push', url);
  await clone(url);
  await hg(path, '--config=extensions.censor=', 'censor', '--rev=0', 'src/file');
  assert.match((await tryHg(await clone(url), 'cat', '--rev=0', 'src/file')).stderr, /censored/);
});

test('a hook for outgoing changesets sees every clone', async () => {
  const { path, sharedOf } = await filled();
  assert.equal(await sharedOf(1), 0);
  configure(path, '[hooks]\npreoutgoing = echo >> seen');
  assert.equal(await sharedOf(2), 0);
  assert.equal(readFileSync(join(path, 'seen')).length, 2);
});
