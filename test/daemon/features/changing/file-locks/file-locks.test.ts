import assert from 'node:assert/strict';
import { test } from 'node:test';
import { refused } from '../../../../support/refusal.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';
import { startTeam } from '../../team/merging/team.ts';
import { openRequest, systems } from '../../team/review/support.ts';

const { daemon, rpc, alice, bob, carol, reader, project } = await startTeam();
const path = 'art/cövér.psd';
const HELD = /art\/cövér.psd is locked by bob/;

async function lockedProject(system) {
  const made = await project(system, undefined, { [path]: 'first', 'a.txt': 'a' });
  await rpc('repo.update', { repo: made.repo, enforceFileLocks: true });
  return { ...made, lock: () => rpc('fileLock.create', { repo: made.repo, path }, bob) };
}

for (const system of systems) {
  const { type, main } = system;

  test(`${type}: only the holder changes a locked file, on any branch, and only where the repository asks`, async () => {
    const { repo, dir, work, lock, tryPush, tip, base } = await lockedProject(system);
    await lock();
    await work('other', { 'a.txt': 'b' });
    await assert.rejects(work('mine', { [path]: 'second' }), HELD);
    const removal = await system.commit(dir, { [path]: null }, { on: main });
    assert.match((await tryPush(removal)).output, HELD);
    assert.equal(await tip(), base);
    assert.match((await rpc('push.listReceipts', { repo })).items[0].data.message, HELD);

    await system.push(dir, daemon.repoUrl(repo, bob), 'mine');
    await rpc('repo.update', { repo, enforceFileLocks: false });
    assert.equal((await tryPush(removal)).code, 0);
  });

  test(`${type}: others may take the holder's change from the default branch, and build on it`, async () => {
    const { repo, dir, work, lock, url } = await lockedProject(system);
    await lock();
    await work('release', { 'c.txt': 'c' });
    await work('feature', { 'a.txt': 'b' });
    await work(main, { [path]: 'second' }, { on: main, isNew: false, as: bob });
    await work('later', { 'b.txt': 'b' }, { on: main });
    if (type === 'git') {
      await git(dir, 'checkout', 'feature');
      await git(dir, 'merge', '--no-edit', main);
    } else {
      await hg(dir, 'update', 'feature');
      await hg(dir, 'merge', main);
      await hg(dir, 'commit', '-m', 'Merge');
    }
    await system.push(dir, url(), 'feature');
    const request = await openRequest(daemon, { repo, base: 'release', head: 'feature' }, alice);
    assert.equal((await request.call('checkMerge', {}, carol)).obstacle, null);
    await request.merge({}, carol);
  });

  test(`${type}: a change from before the lock lands by no merge, edit or pull`, async () => {
    const { repo, dir, url, propose, lock, work, tip, base } = await lockedProject(system);
    const request = await propose('early', { [path]: 'second' });
    await rpc('repo.fork', { repo, name: `${repo}-fork` });
    await lock();
    assert.match((await request.call('checkMerge', {}, carol)).obstacle, HELD);
    await refused(request.call('enqueue', { head: request.head }, carol), 'forbidden', HELD);
    await refused(request.merge({}, carol), 'forbidden', HELD);
    const edit = { repo, branch: main, parent: base, path, text: 'third', message: 'Edit' };
    await refused(rpc('file.edit', edit, alice), 'forbidden', HELD);
    if (type === 'git') assert.match((await tryGit(dir, 'push', url(), `early:${main}`)).output, HELD);
    else {
      await hg(dir, 'bookmark', '-ir', base, 'mark');
      await tryHg(dir, 'push', '-B', 'mark', url());
      await hg(dir, 'bookmark', '-ir', 'early', 'mark');
      assert.match((await tryHg(dir, 'push', '-B', 'mark', url())).output, HELD);
    }

    await rpc('repo.update', { repo: `${repo}-fork`, enforceFileLocks: true });
    await rpc('repo.grant', { repo: `${repo}-fork`, user: bob.id, level: 'write' });
    await rpc('fileLock.create', { repo: `${repo}-fork`, path }, bob);
    await work('his', { [path]: 'fourth' }, { as: bob });
    await refused(rpc('repo.pull', { repo: `${repo}-fork` }), 'forbidden', HELD);
    assert.equal(await tip(), base);

    // Whoever may merge can land the holder's own pull request.
    await (await openRequest(daemon, { repo, base: main, head: 'his' }, bob)).merge({}, carol);
    assert.notEqual(await tip(), base);
  });
}

test('locks are the same for git-lfs and for the methods', async () => {
  const { repo, dir, url, lock } = await lockedProject(systems[0]);
  await git(dir, 'remote', 'add', 'origin', url());
  await git(dir, 'lfs', 'lock', 'a.txt');
  await lock();
  assert.match(await git(dir, 'lfs', 'locks'), /cövér.psd\s+bob/);
  const listed = async (params = {}) =>
    (await rpc('fileLock.list', { repo, ...params }, reader)).items.map(
      (each) => `${each.path} ${each.username}`,
    );
  assert.deepEqual(await listed(), ['a.txt alice', `${path} bob`]);
  assert.deepEqual(await listed({ query: 'CÖV' }), [`${path} bob`]);

  await refused(rpc('fileLock.create', { repo, path }, alice), 'conflict', HELD);
  await refused(rpc('fileLock.create', { repo, path: '/a.txt' }, alice), 'invalid_input', /root/);
  await refused(rpc('fileLock.release', { repo, path, force: true }, alice), 'forbidden', HELD);
  await refused(rpc('fileLock.release', { repo, path }), 'forbidden', HELD);
  await rpc('fileLock.release', { repo, path, force: true });
  await rpc('fileLock.release', { repo, path: 'a.txt' }, alice);
  assert.equal(await git(dir, 'lfs', 'locks'), '');
});
