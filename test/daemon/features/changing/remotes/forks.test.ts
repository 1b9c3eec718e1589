import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { git, hg } from '../../../../support/run.ts';
import { assertNoLeftovers, eventsOf, jobEnded, tipOf, verify, workingCopy } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const [ann, bob] = [await daemon.createUser('ann'), await daemon.createUser('bob')];

for (const type of ['git', 'hg']) {
  test(`${type}: a fork follows its origin on request, and outlives it`, async () => {
    const [origin, fork] = [`${type}-origin`, `${type}-fork`];
    const copy = await workingCopy(type, await daemon.createRepo(origin, type));
    const first = await copy.commit('one');

    const { repo } = await rpc('repo.fork', { repo: origin, name: fork }, ann);
    assert.deepEqual([repo.forkOf, repo.owner, repo.type, repo.tip.id], [origin, 'ann', type, first]);
    assert.deepEqual((await eventsOf(daemon, origin, 'repo.forked'))[0].data, { fork });

    const second = await copy.commit('two');
    assert.equal(await tipOf(daemon, fork), first);
    assert.equal((await rpc('repo.pull', { repo: fork }, ann)).changed, true);
    assert.equal((await rpc('repo.pull', { repo: fork }, ann)).changed, false);
    assert.deepEqual(
      await rpc('repo.listRefs', { repo: fork }),
      await rpc('repo.listRefs', { repo: origin }),
    );

    if (type === 'git') await git(daemon.repoPath(origin), 'gc', '-q', '--prune=now');
    const { id } = await rpc('repo.get', { repo: origin });
    await rpc('repo.delete', { repo: origin, forks: 'detach' });
    await rpc('repo.purge', { id });
    await verify(type, daemon.repoPath(fork));
    assert.equal(await tipOf(daemon, fork), second);
    await assert.rejects(rpc('repo.pull', { repo: fork }), /has no remote/);
    assertNoLeftovers(daemon);
  });
}

test('git: a fork keeps object format and default branch, and a pull drops its commits only by force', async () => {
  const url = await daemon.createRepo('wide', 'git', { objectFormat: 'sha256' });
  const { dir } = await workingCopy('git', await daemon.createRepo('unused', 'git'));
  await git(dir, 'init', '-q', '--object-format=sha256', '-b', 'trunk', 'sha256');
  await git(`${dir}/sha256`, 'commit', '-qm', 'start', '--allow-empty');
  await git(`${dir}/sha256`, 'push', '-q', url, 'trunk');
  await rpc('repo.fork', { repo: 'wide', name: 'wide-fork' });
  assert.equal(await git(daemon.repoPath('wide-fork'), 'symbolic-ref', 'HEAD'), 'refs/heads/trunk');

  const own = await (await workingCopy('git', daemon.repoUrl('wide-fork'))).commit('own');
  assert.equal((await rpc('repo.pull', { repo: 'wide-fork' })).changed, false);
  const theirs = await (await workingCopy('git', url)).commit('theirs');
  await assert.rejects(rpc('repo.pull', { repo: 'wide-fork' }), /refs\/heads\/trunk has diverged/);
  assert.equal(await tipOf(daemon, 'wide-fork'), own);
  await rpc('repo.pull', { repo: 'wide-fork', force: true });
  assert.equal(await tipOf(daemon, 'wide-fork'), theirs);
});

test('hg: a fork leaves secret changesets behind', async () => {
  const copy = await workingCopy('hg', await daemon.createRepo('half-secret', 'hg'));
  const [open, secret] = [await copy.commit('open'), await copy.commit('secret')];
  await hg(daemon.repoPath('half-secret'), 'phase', '--secret', '--force', secret);
  await rpc('repo.fork', { repo: 'half-secret', name: 'no-secret' });
  assert.equal(await hg(daemon.repoPath('no-secret'), 'log', '-T{node}'), open);
});

test('a fork of a private repository is private, and takes its grants on request', async () => {
  await rpc('repo.create', { name: 'closed', type: 'git', private: true });
  await assert.rejects(rpc('repo.fork', { repo: 'closed', name: 'x' }, ann), { code: 'not_found' });
  for (const user of ['ann', 'bob']) await rpc('repo.grant', { repo: 'closed', user, level: 'read' });
  const { repo } = await rpc('repo.fork', { repo: 'closed', name: 'closed-own' }, ann);
  assert.equal(repo.private, true);
  await rpc('repo.fork', { repo: 'closed', name: 'closed-shared', copyPermissions: true }, ann);

  const names = (page) => page.items.map(({ name }) => name);
  assert.deepEqual(names(await rpc('repo.listForks', { repo: 'closed' }, bob)), ['closed-shared']);
  const page = await rpc('repo.listForks', { repo: 'closed', limit: 1 }, ann);
  assert.deepEqual(names(page), ['closed-own']);
  assert.deepEqual(names(await rpc('repo.listForks', { repo: 'closed', after: page.next }, ann)), [
    'closed-shared',
  ]);
  assert.deepEqual((await eventsOf(daemon, 'closed', 'repo.forked'))[0].data, { fork: null });

  await rpc('repo.grant', { repo: 'closed', user: 'ann', level: null });
  await assert.rejects(rpc('repo.pull', { repo: 'closed-own' }, ann), /no origin that you can read/);
});

test('a fork that is not waited for holds its name at once', async () => {
  await rpc('repo.create', { name: 'empty', type: 'hg' });
  const { jobId, repoId, repo } = await rpc('repo.fork', { repo: 'empty', name: 'a/b/later', wait: false });
  assert.equal(repo, null);
  await assert.rejects(rpc('repo.fork', { repo: 'empty', name: 'a/b/later' }), {
    code: 'conflict',
    field: 'name',
  });
  assert.equal((await jobEnded(daemon, jobId)).state, 'done');
  assert.equal((await rpc('repo.get', { repo: repoId })).name, 'a/b/later');
});
