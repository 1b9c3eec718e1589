import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { git, tryGit } from '../../../support/run.ts';
import { commit, localRepo } from './support.ts';

// Notes each pack that git computes.
const folder = tempFolder();
const [notes, hook, config] = ['notes', 'hook', '.gitconfig'].map((name) => join(folder, name));
writeFileSync(hook, `#!/bin/sh\necho >> ${notes}\nsleep 0.3\nexec "$@"\n`, { mode: 0o755 });
writeFileSync(config, `[uploadpack]\npackObjectsHook = ${hook}\n`);
const daemon = await startDaemon(
  { clone_cache_size: '1MiB', git_verify: 'never' },
  { env: { HOME: folder } },
);

async function filled(name, bytes) {
  const dir = await localRepo({ large: seededBytes(name, bytes) });
  await git(dir, 'push', await daemon.createRepo(name, 'git'), 'main');
  return dir;
}

/** Returns how many packs were computed for these clones, each of which must end at `dir`'s commit. */
async function packsFor(name, dir, count, ...options: string[]) {
  writeFileSync(notes, '');
  const clone = async () => {
    const copy = tempFolder();
    await git(copy, 'clone', '-q', ...options, daemon.repoUrl(name), '.');
    assert.equal(await git(copy, 'rev-parse', 'HEAD'), await git(dir, 'rev-parse', 'HEAD'));
  };
  await Promise.all(Array.from({ length: count }, clone));
  return readFileSync(notes).length;
}

test('equal clones share one pack, until a ref moves', async () => {
  const dir = await filled('built', 100_000);
  assert.equal(await packsFor('built', dir, 4), 1);
  assert.equal(await packsFor('built', dir, 1), 0);
  assert.equal(await packsFor('built', dir, 2, '--depth=1'), 1);
  await commit(dir, { file: 'more' });
  await git(dir, 'push', daemon.repoUrl('built'), 'main');
  assert.equal(await packsFor('built', dir, 2), 1);

  await daemon.rpc('repo.update', { repo: 'built', private: true });
  assert.notEqual((await tryGit(tempFolder(), 'clone', daemon.repoUrl('built', null), '.')).code, 0);
});

test('the cache stays within its size, and what does not fit is still served', async () => {
  const [one, two, huge] = [
    await filled('one', 600_000),
    await filled('two', 600_000),
    await filled('huge', 3_000_000),
  ];
  assert.equal(await packsFor('one', one, 1), 1);
  assert.equal(await packsFor('two', two, 1), 1);
  assert.equal(await packsFor('two', two, 1), 0);
  assert.equal(await packsFor('one', one, 1), 1);
  assert.equal(await packsFor('huge', huge, 2), 2);
  assert.equal(await packsFor('two', two, 2), 1);
});
