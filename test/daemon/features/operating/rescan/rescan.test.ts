import assert from 'node:assert/strict';
import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { git, hg } from '../../../../support/run.ts';
import { tipOf, workingCopy } from '../../changing/remotes/support.ts';

const daemon = await startDaemon();
const { rpc, repoPath } = daemon;
const root = repoPath('');

test('finds repositories of both systems at any depth, and serves them', async () => {
  await git(root, 'init', '-q', '--bare', 'team/tools/bare.git');
  await git(root, 'init', '-q', 'checkout');
  await git(repoPath('checkout'), 'commit', '-qm', 'start', '--allow-empty');
  await git(root, 'init', '-q', '--bare', 'checkout/nested');
  await hg(root, 'init', 'team/mercurial');
  writeFileSync(
    repoPath('team/mercurial/.hg/hgrc'),
    '[ui]\ndescription = no\n[web]\ndescription = Our code\n',
  );
  mkdirSync(repoPath('nothing/here'), { recursive: true });

  const added = ['checkout', 'team/mercurial', 'team/tools/bare.git'];
  assert.deepEqual(await rpc('repo.rescan'), { added, missing: [], skipped: [] });
  assert.deepEqual(await rpc('repo.rescan'), { added: [], missing: [], skipped: [] });
  assert.deepEqual(
    (await rpc('repoGroup.list')).items.map(({ name }) => name),
    ['team', 'team/tools'],
  );
  assert.equal((await rpc('repo.get', { repo: 'team/mercurial' })).description, 'Our code');

  const head = await git(repoPath('checkout'), 'rev-parse', 'HEAD');
  assert.equal(await tipOf(daemon, 'checkout'), head);
  assert.match(await git(root, 'ls-remote', daemon.repoUrl('checkout')), new RegExp(head));
  assert.equal((await rpc('repo.fork', { repo: 'checkout', name: 'checkout-fork' })).repo.tip.id, head);
  const pushed = await (await workingCopy('git', daemon.repoUrl('team/tools/bare.git'))).commit('one');
  assert.equal(await tipOf(daemon, 'team/tools/bare.git'), pushed);
});

test('says what it skipped and why', async () => {
  await rpc('repo.create', { name: 'group/taken', type: 'git' });
  await rpc('repo.create', { name: 'deleted', type: 'git' });
  await rpc('repo.delete', { repo: 'deleted' });
  const reasons = {
    '.hidden': /starts with "."/,
    'Group/other': /spelled differently/,
    broken: /damaged or unreadable/,
    'group/TAKEN': /already exists/,
    'group/taken.git': /already leads to `group\/taken`/,
    link: /symbolic link/,
    'two words': /must not hold " "/,
  };
  symlinkSync(repoPath('group/taken'), repoPath('link'));
  for (const name of Object.keys(reasons)) if (name !== 'link') await git(root, 'init', '-q', '--bare', name);
  writeFileSync(repoPath('broken/HEAD'), 'nonsense');

  const { added, skipped } = await rpc('repo.rescan');
  assert.deepEqual(added, []);
  assert.deepEqual(
    skipped.map(({ folder }) => folder),
    Object.keys(reasons),
  );
  for (const { folder, reason } of skipped) assert.match(reason, reasons[folder]);
});

test('reports repositories that are gone, and forgets them only on request', async () => {
  await rpc('repo.create', { name: 'gone', type: 'git' });
  const { repoId } = await rpc('repo.fork', { repo: 'gone', name: 'heir' });
  rmSync(repoPath('gone'), { recursive: true });
  assert.deepEqual((await rpc('repo.rescan')).missing, ['gone']);
  assert.equal((await rpc('repo.get', { repo: repoId })).forkOf, 'gone');

  assert.deepEqual((await rpc('repo.rescan', { forgetMissing: true })).missing, ['gone']);
  await assert.rejects(rpc('repo.get', { repo: 'gone' }), { code: 'not_found' });
  assert.equal((await rpc('repo.get', { repo: repoId })).forkOf, null);
  assert.equal((await rpc('journal.list', { types: ['repo.forgotten'] })).items[0].subject.name, 'gone');
});

test('a deleted folder that is renamed back returns with its id, and stays private', async () => {
  await rpc('repo.create', { name: 'team/secret', type: 'git', private: true });
  await rpc('repo.delete', { repo: 'team/secret' });
  const inTrash = async () =>
    (await rpc('repo.listDeleted')).items.find(({ name }) => name === 'team/secret');
  const { id, folder } = await inTrash();
  renameSync(repoPath(folder), repoPath('team/secret'));

  assert.deepEqual((await rpc('repo.rescan')).added, ['team/secret']);
  const repo = await rpc('repo.get', { repo: 'team/secret' });
  assert.deepEqual([repo.id, repo.private], [id, true]);
  assert.equal(await inTrash(), undefined);
  assert.deepEqual((await rpc('upkeep.checkStore')).problems, []);
});
