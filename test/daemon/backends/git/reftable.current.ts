import assert from 'node:assert/strict';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { familyOf, kill } from '../../../faults/processes.ts';
import { startSite } from '../../../faults/site.ts';
import { command } from '../../features/operating/upkeep/support.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { git, tryGit } from '../../../support/run.ts';
import { assertSound, clone, holdAt, localRepo, refNames, serverRepo } from './support.ts';

const site = await startSite({ git_ref_format: 'reftable' });
const local = await localRepo();

async function filled() {
  const repo = await serverRepo(site.daemon);
  await git(local, 'push', repo.url, 'main:trunk');
  assert.equal(await git(repo.path, 'rev-parse', '--show-ref-format'), 'reftable');
  return repo;
}

test('the default branch is known, cannot be deleted, can be changed, and is that of a fork', async () => {
  const { name: repo, url } = await filled();
  assert.equal((await site.rpc('repo.get', { repo })).defaultBranch, 'trunk');
  assert.match((await tryGit(local, 'push', url, ':trunk')).output, /default branch cannot be deleted/);
  await git(local, 'push', url, 'main:next');
  assert.equal((await site.rpc('repo.update', { repo, defaultBranch: 'next' })).defaultBranch, 'next');
  await site.rpc('repo.fork', { repo, name: 'fork' });
  assert.equal((await site.rpc('repo.get', { repo: 'fork' })).refFormat, 'reftable');
  assert.equal(await git(await clone(site.daemon.repoUrl('fork')), 'branch', '--show-current'), 'next');
});

test('simultaneous pushes all land, beside backups that are each whole', async () => {
  const { name, url, path } = await filled();
  const pushes = Promise.all(
    Array.from({ length: 8 }, async (_, client) => {
      for (let round = 0; round < 5; round++)
        await git(local, 'push', url, `main:refs/heads/b${client}-${round}`);
    }),
  );
  const [backups, restored] = [tempFolder(), join(tempFolder(), 'data')];
  await command('backup', '--data', site.daemon.dataDir, backups);
  await pushes;
  assert.equal((await refNames(path)).length, 41);
  await command('restore', backups, '--data', restored);
  await git(join(restored, 'repos', name), 'fsck');
  assert.ok((await refNames(join(restored, 'repos', name))).includes('trunk'));
});

test('a symbolic ref is judged by its target', async () => {
  const { name: repo, url, path } = await filled();
  await site.rpc('protection.create', { repo, pattern: 'release', pushers: { users: [] } });
  await git(path, 'symbolic-ref', 'refs/heads/alias', 'refs/heads/release');
  assert.match((await tryGit(local, 'push', url, 'main:alias')).output, /`release` is protected/);
});

test("another program's lock is named", async () => {
  const { url, path } = await filled();
  writeFileSync(join(path, 'reftable/tables.list.lock'), '');
  assert.match((await tryGit(local, 'push', url, 'main')).output, /holds reftable\/tables\.list\.lock/);
  rmSync(join(path, 'reftable/tables.list.lock'));
  await git(local, 'push', url, 'main');
});

test('a crash in a transaction leaves no lock', async () => {
  const { name, url, path } = await serverRepo(site.daemon);
  const hook = holdAt(path, 'reference-transaction');
  const pushed = tryGit(local, 'push', url, 'main');
  await hook.reached();
  assert.ok(readdirSync(join(path, 'reftable')).includes('tables.list.lock'));
  kill(familyOf(site.daemon.pid));
  await pushed;
  hook.release();
  await site.restart();
  await site.assertTidy('after the crash');
  await git(local, 'push', site.daemon.repoUrl(name), 'main');
  await assertSound(site.daemon.repoUrl(name), local);
});
