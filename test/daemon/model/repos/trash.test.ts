import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder, until } from '../../../support/fixtures.ts';
import { namesOf, refused } from '../../../support/refusal.ts';
import { workingCopy } from './support.ts';

const daemon = await startDaemon();
const { rpc, repoUrl, repoPath } = daemon;
const ann = await daemon.createUser('ann');
const deleted = async (query) => (await rpc('repo.listDeleted', { query })).items[0];

for (const type of ['git', 'hg'] as const) {
  test(`a deleted ${type} repository comes back with its history, grants and fields`, async () => {
    const repo = `bin/${type}`;
    const copy = await workingCopy(type);
    const tip = await copy.pushTo(await daemon.createRepo(repo, type, { private: true }));
    await rpc('repo.grant', { repo, user: 'ann', level: 'admin' });
    await rpc('repo.setField', { repo, key: 'team', value: 'red' });
    await rpc('repo.delete', { repo }, ann);

    const { id, folder, deletedBy } = await deleted(repo);
    assert.match(folder, new RegExp(String.raw`^bin/rm__\d{8}_\d{6}_\d{6}__${type}$`));
    assert.equal(deletedBy, 'ann');
    await refused(rpc('repo.get', { repo: id }), 'not_found');
    assert.deepEqual(namesOf(await rpc('repo.list', { query: repo })), []);
    for (const name of [folder, `_${id}`])
      await assert.rejects(copy.cloneOf(repoUrl(name)), /not exist|not found/i);

    await daemon.createRepo(repo, type);
    await refused(rpc('repo.restore', { id }), 'conflict', /already exists/, { field: 'name' });
    const restored = await rpc('repo.restore', { id, name: `back/${type}` });
    assert.equal(restored.fields[0].value, 'red');
    assert.equal(await copy.cloneOf(repoUrl(restored.name, ann)), tip);
  });
}

test('only a deleted repository can be purged, and then it is gone for good', async () => {
  const { id } = await rpc('repo.create', { name: 'doomed', type: 'git' });
  await refused(rpc('repo.purge', { id }), 'not_found');
  await rpc('repo.delete', { repo: id });
  const { folder } = await deleted('doomed');
  assert.ok(existsSync(repoPath(folder)));
  await rpc('repo.purge', { id });
  assert.ok(!existsSync(repoPath(folder)));
  assert.deepEqual(readdirSync(repoPath('.faliro-staging')), []);
  await refused(rpc('repo.restore', { id }), 'not_found');
});

test('deleted repositories outlive the rename and the deletion of their group', async () => {
  for (const name of ['shelf/one', 'shelf/two']) await daemon.createRepo(name, 'git');
  await rpc('repo.delete', { repo: 'shelf/one' });
  await rpc('repoGroup.rename', { repoGroup: 'shelf', name: 'rack' });
  await refused(rpc('repoGroup.delete', { repoGroup: 'rack' }), 'conflict', /not empty/);
  await rpc('repo.delete', { repo: 'rack/two' });
  await rpc('repoGroup.delete', { repoGroup: 'rack' });
  assert.ok(!existsSync(repoPath('rack')));

  assert.equal((await rpc('repo.restore', await idOf('rack/one'))).name, 'rack/one');
  assert.ok(existsSync(repoPath('rack/one/HEAD')));
  await rpc('repo.purge', await idOf('rack/two'));
  assert.deepEqual(
    readdirSync(repoPath('')).filter((name) => name.includes('GROUP_')),
    [],
  );
});

async function idOf(name) {
  return { id: (await deleted(name)).id };
}

test('a repository whose folder is lost can be deleted and purged, but not restored', async () => {
  await daemon.createRepo('lost', 'git');
  rmSync(repoPath('lost'), { recursive: true });
  await rpc('repo.delete', { repo: 'lost' });
  await refused(rpc('repo.restore', await idOf('lost')), 'conflict', /no longer on the server's disk/);
  await rpc('repo.purge', await idOf('lost'));
  assert.equal(await deleted('lost'), undefined);
});

test('forks are detached or deleted, as the caller says and may', async () => {
  await daemon.createRepo('origin', 'git', { owner: 'ann' });
  for (const [repo, forkOf] of [
    ['child', 'origin'],
    ['grandchild', 'child'],
  ]) {
    await daemon.createRepo(repo, 'git');
    await rpc('repo.update', { repo, forkOf });
  }
  await refused(rpc('repo.update', { repo: 'origin', forkOf: 'grandchild' }), 'invalid_input', /own forks/);
  await refused(rpc('repo.delete', { repo: 'origin' }, ann), 'conflict', /has forks/, { field: 'forks' });
  await refused(rpc('repo.delete', { repo: 'origin', forks: 'delete' }, ann), 'forbidden', /every fork/);
  await rpc('repo.delete', { repo: 'origin', forks: 'detach' }, ann);
  assert.equal((await rpc('repo.get', { repo: 'child' })).forkOf, null);

  const { id } = await rpc('repo.get', { repo: 'child' });
  await rpc('repo.delete', { repo: id, forks: 'delete' });
  await rpc('repo.restore', { id });
  assert.equal((await rpc('repo.restore', await idOf('grandchild'))).forkOf, 'child');
});

test('a repository is neither moved nor deleted under a running push', async () => {
  const url = await daemon.createRepo('busy/repo', 'git');
  const [waiting, go] = ['waiting', 'go'].map((name) => join(tempFolder(), name));
  const hook = `#!/bin/sh\ntouch ${waiting}\nwhile [ -e ${waiting} ] && [ ! -e ${go} ]; do sleep 0.1; done\n`;
  writeFileSync(repoPath('busy/repo/hooks/pre-receive'), hook, { mode: 0o755 });
  const copy = await workingCopy('git');
  const pushing = copy.pushTo(url);
  await until(() => existsSync(waiting), 'the hook to start');
  await refused(rpc('repo.delete', { repo: 'busy/repo' }), 'conflict', /busy with a push/);
  await refused(rpc('repoGroup.rename', { repoGroup: 'busy', name: 'idle' }), 'conflict', /busy with a push/);
  writeFileSync(go, '');
  assert.equal(await pushing, await copy.cloneOf(url));
});
