import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { git, gitIsAtLeast, tryGit } from '../../../support/run.ts';
import { assertSound, commit, holdAt, refNames, serverRepo } from './support.ts';

// Git 3.0's defaults, which git obeys since 2.47.
const home = tempFolder();
writeFileSync(
  join(home, '.gitconfig'),
  '[init]\ndefaultRefFormat = reftable\ndefaultObjectFormat = sha256\n',
);
const daemon = await startDaemon(
  { git_object_format: 'sha1', git_ref_format: 'files' },
  { env: { HOME: home } },
);

async function localIn(format: string) {
  const repo = tempFolder();
  await git(repo, 'init', '--initial-branch=main', `--object-format=${format}`);
  await commit(repo, { file: 'one\n' });
  return repo;
}
const [sha1, sha256] = [await localIn('sha1'), await localIn('sha256')];

const formatOf = async (repo: string) => {
  const { objectFormat, refFormat } = await daemon.rpc('repo.get', { repo });
  return `${objectFormat} ${refFormat}`;
};

test("what Faliro makes does not follow the machine's defaults", async () => {
  const { name, url } = await serverRepo(daemon);
  await git(sha1, 'push', url, 'main');
  await daemon.rpc('repo.fork', { repo: name, name: 'fork' });
  for (const repo of [name, 'fork']) {
    assert.equal(await formatOf(repo), 'sha1 files');
    assert.equal(
      (await tryGit(daemon.repoPath(repo), 'config', '--local', '--get-regexp', 'extensions')).stdout,
      '',
    );
  }
});

for (const refFormat of gitIsAtLeast('2.45') ? ['files', 'reftable'] : ['files']) {
  test(`${refFormat}: an empty repository can switch its hash both ways, and no other can`, async () => {
    const { name: repo, url } = await serverRepo(daemon, { refFormat });
    await daemon.rpc('repo.update', { repo, defaultBranch: 'trunk' });
    assert.notEqual((await tryGit(sha256, 'push', url, 'main')).code, 0);
    for (const objectFormat of ['sha256', 'sha1', 'sha256']) {
      const updated = await daemon.rpc('repo.update', { repo, objectFormat });
      assert.deepEqual([updated.objectFormat, updated.defaultBranch], [objectFormat, 'trunk']);
    }
    await git(sha256, 'push', url, 'main');
    await assertSound(url, sha256);
    await assert.rejects(daemon.rpc('repo.update', { repo, objectFormat: 'sha1' }), {
      code: 'conflict',
      field: 'objectFormat',
    });
    assert.equal(await formatOf(repo), `sha256 ${refFormat}`);
  });
}

test('a push that was under way when the hash changed is refused', async () => {
  const { name: repo, url, path } = await serverRepo(daemon);
  const hook = holdAt(path, 'pre-receive');
  const pushed = tryGit(sha1, 'push', url, 'main');
  await hook.reached();
  await daemon.rpc('repo.update', { repo, objectFormat: 'sha256' });
  hook.release();
  assert.match((await pushed).output, /hash was changed during this push/);
  assert.deepEqual(await refNames(path), []);
  await git(sha256, 'push', url, 'main');
  await git(path, 'fsck');
});

test('a setting of the other system, or one that this git lacks, is refused by name', async () => {
  const { name: repo } = await serverRepo(daemon);
  await assert.rejects(daemon.rpc('repo.update', { repo, publishing: false }), { field: 'publishing' });
  const made = serverRepo(daemon, { refFormat: 'reftable' });
  if (gitIsAtLeast('2.45')) assert.equal(await formatOf((await made).name), 'sha1 reftable');
  else await assert.rejects(made, { field: 'refFormat', message: /needs git 2\.45/ });
});
