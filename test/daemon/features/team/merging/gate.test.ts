import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { refused } from '../../../../support/refusal.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';
import { faultsOf, fork, jobsDone, openRequest, systems } from '../review/support.ts';
import { startTeam } from './team.ts';

const { daemon, rpc, alice, bob, carol, reader, project } = await startTeam();
const ONLY_BY_REQUEST = /is protected: it takes changes only through a pull request/;

for (const system of systems)
  describe(`the ways round the gate in ${system.type}`, () => {
    const { type, main } = system;

    test('a push, an online edit and a pull from a remote are refused', async () => {
      const { repo, dir, base, tip, tryPush } = await project(system);
      const copy = `${repo}-copy`;
      await fork(daemon, repo, copy, alice);
      for (const name of [repo, copy])
        await rpc('protection.create', { repo: name, pattern: main, requiredApprovals: 1 });

      const own = await system.commit(dir, { 'b.txt': 'b\n' });
      assert.match((await tryPush(own)).output, ONLY_BY_REQUEST);
      const { branch, parent } = await rpc('file.open', { repo, rev: main });
      await refused(
        rpc('file.add', { repo, branch, parent, path: 'c', text: 'c' }, alice),
        'forbidden',
        ONLY_BY_REQUEST,
      );
      if (type === 'hg') {
        await refused(
          rpc('ref.create', { repo, kind: 'tag', name: 'v1' }, alice),
          'forbidden',
          ONLY_BY_REQUEST,
        );
        await refused(
          rpc('ref.create', { repo, kind: 'bookmark', name: '@' }, alice),
          'forbidden',
          /is protected/,
        );
      }
      assert.equal(await tip(), base);

      const [{ id }] = (await rpc('protection.list', { repo })).items;
      await rpc('protection.delete', { repo, id });
      assert.equal((await tryPush(own)).code, 0);
      const pulled = await rpc('repo.pull', { repo: copy }, alice).catch((error) => error.message);
      assert.match(JSON.stringify(pulled), ONLY_BY_REQUEST);
      assert.equal((await rpc('changeset.get', { repo: copy, rev: main })).id, base);
    });

    test('so are a forced push, a closing commit and a tag of the branch’s name, whatever else the rule allows', async () => {
      const { repo, dir, url, base, work, tip } = await project(system);
      const before = await work(main, { 'b.txt': 'b\n' }, { isNew: false });
      await rpc('protection.create', {
        repo,
        pattern: main,
        requiredApprovals: 1,
        allowForce: true,
        allowDelete: true,
      });
      await system.commit(dir, { 'c.txt': 'c\n' }, { on: base });
      if (type === 'git') {
        assert.match((await tryGit(dir, 'push', '-f', url(), 'HEAD:main')).output, ONLY_BY_REQUEST);
        assert.match(
          (await tryGit(dir, 'push', url(), 'HEAD:refs/tags/main')).output,
          /tag `main` is protected/,
        );
      } else {
        assert.match((await tryHg(dir, 'push', '-f', '-r.', url())).output, ONLY_BY_REQUEST);
        await system.commit(dir, { 'd.txt': 'd\n' }, { on: before });
        await hg(dir, 'commit', '--amend', '--close-branch', '-m', 'Closing, with a change');
        assert.match((await tryHg(dir, 'push', '-r.', url())).output, ONLY_BY_REQUEST);
        await system.commit(dir, { '.hgtags': `${base} default\n` }, { branch: 'side', on: base });
        assert.match((await tryHg(dir, 'push', '-f', '-r.', url())).output, /tag `default` is protected/);
      }
      assert.equal(await tip(), before);
    });

    test('only others’ approvals of the newest iteration count, and a rejection stays', async () => {
      const { repo, propose, work, tip, base } = await project(system, { requiredApprovals: 1 });
      const request = await propose('work', { 'b.txt': 'b\n' }, { reviewers: ['bob', 'reader'] });
      const isRefused = (why) => refused(request.merge({}, alice), 'forbidden', why);

      await request.call('update', { addReviewers: ['alice'] }, alice);
      await request.vote('approved', alice);
      await request.vote('approved', reader);
      await isRefused(/needs 1 more approval/);
      await request.call('update', { owner: 'bob' }, alice);
      await isRefused(/needs 1 more approval/);
      await request.call('update', { owner: 'alice' }, bob);

      await request.vote('rejected', bob);
      await request.call('update', { removeReviewers: ['bob'] }, alice);
      await request.vote('approved', carol);
      await isRefused(/rejected by bob/);
      const [state] = await rpc('changeset.listReviews', { repo, changesets: [request.head] });
      assert.deepEqual([state.status, (await request.call('get')).status], ['rejected', 'rejected']);

      await work('work', { 'b.txt': 'more\n' }, { isNew: false, as: carol });
      await request.iteration(2);
      await request.vote('approved', carol);
      await isRefused(/rejected by bob; it needs 1 more approval/);
      await request.vote('approved', bob);
      assert.deepEqual(await request.missing(), []);

      // The merge must notice the push before the job that follows it does.
      const { head, targetHead } = await request.call('checkMerge');
      await work('work', { 'b.txt': 'unread\n' }, { isNew: false });
      await refused(request.call('merge', { head, targetHead }, alice), 'conflict', /source has moved/);
      await isRefused(/needs 1 more approval/);
      assert.equal(await tip(), base);

      await request.vote('approved', bob);
      await rpc('repo.grant', { repo, user: bob.id, level: 'read' });
      await isRefused(/needs 1 more approval/);
      await request.vote('approved', carol);
      assert.equal((await request.merge({}, alice)).state, 'merged');
    });

    test('approvals for another target are not carried over', async () => {
      const { propose, work } = await project(system, { requiredApprovals: 1 });
      const hidden = await work('side', { 'hidden.txt': 'h\n' });
      const request = await propose(
        'work',
        { 'b.txt': 'b\n' },
        { on: hidden, base: 'side', reviewers: ['bob'] },
      );
      await request.vote('approved', bob);
      const { iterations, status } = await request.call('update', { base: main }, alice);
      assert.deepEqual([iterations.at(-1).formerTarget, status], ['side', 'under_review']);
      assert.deepEqual(Object.keys(await request.added()), ['b.txt', 'hidden.txt']);
      await refused(request.merge({}, alice), 'forbidden', /needs 1 more approval/);
    });

    test('code owners come from the target, whatever the request does to the file', async () => {
      const files = { CODEOWNERS: '/core/ @bob\n', 'core/a.txt': 'a\n', 'free.txt': 'f\n' };
      const { propose } = await project(system, { requireCodeOwners: true }, files);
      const owners = async (request) =>
        (await request.call('checkMerge')).missing.map(({ message }) => message);

      const edited = await propose('edited', {
        CODEOWNERS: '* @carol\n',
        '.github/CODEOWNERS': '* @carol\n',
        'core/a.txt': 'b\n',
      });
      await edited.vote('approved', carol);
      await refused(
        edited.merge({}, alice),
        'forbidden',
        /@bob must approve `.github\/CODEOWNERS` and 2 more/,
      );
      const moved = await propose('moved', { 'core/a.txt': null, 'a.txt': 'a\n' });
      assert.deepEqual(await owners(moved), ['@bob must approve `core/a.txt`']);
      await moved.vote('approved', bob);
      assert.equal((await moved.merge({}, alice)).state, 'merged');
    });

    test('checks count on the exact commit, and only in this repository', async () => {
      const { repo, dir, propose, work, report, tryPush, pull, tip } = await project(system, {
        requiredChecks: ['build'],
      });
      const copy = `${repo}-copy`;
      await fork(daemon, repo, copy, reader);
      const head = await system.commit(dir, { 'b.txt': 'b\n' }, { branch: 'theirs' });
      await system.push(dir, daemon.repoUrl(copy, reader), 'theirs');
      const foreign = await openRequest(daemon, { repo, otherRepo: copy, head: 'theirs' }, reader);
      await rpc('status.set', { repo: copy, rev: head, name: 'build', state: 'success' }, reader);
      await refused(
        rpc('status.set', { repo, rev: head, name: 'build', state: 'success' }, reader),
        'forbidden',
      );
      await refused(foreign.merge({}, alice), 'forbidden', /`build` has not reported yet/);
      await report(head, 'success');
      assert.equal((await foreign.merge({}, alice)).state, 'merged');

      const request = await propose('work', { 'c.txt': 'c\n' });
      await report(request.head, 'success');
      const next = await work('work', { 'c.txt': 'd\n' }, { isNew: false });
      await request.iteration(2);
      await report(next, 'failure');
      await report(next, 'pending', 'lint');
      assert.deepEqual(await request.missing(), ['check', 'check?']);
      await refused(request.merge({}, alice), 'forbidden', /`build` has failed/);

      await pull();
      const own = await system.commit(dir, { 'e.txt': 'e\n' }, { on: await tip() });
      assert.match((await tryPush(own)).output, /has not passed `build`/);
      if (type === 'hg') return;
      await git(dir, 'push', daemon.repoUrl(repo, alice), `${own}:refs/heads/ahead`);
      await report(own, 'success');
      assert.equal((await tryPush(own)).code, 0);
    });

    test('a rejection that comes while a hook runs still stops the merge', async () => {
      const { repo, propose, tip, base } = await project(system, { requirePullRequest: true });
      const request = await propose('work', { 'b.txt': 'b\n' });
      const body = {
        jsonrpc: '2.0',
        id: 1,
        method: 'comment.create',
        params: { repo, pullRequestId: request.id, vote: 'rejected' },
      };
      const options = {
        method: 'POST',
        headers: { 'content-type': 'application/json', authorization: `Bearer ${bob.key}` },
        body: JSON.stringify(body),
      };
      const command = `${process.execPath} -e 'fetch("${daemon.url}/_admin/rpc", ${JSON.stringify(options)})'`;
      await rpc('hook.create', { repo, name: 'vote', trigger: 'beforePush', command });
      await refused(request.merge({}, alice), 'forbidden', /is protected: it is rejected by bob/);
      assert.equal(await tip(), base);
    });

    test('a protected tag is neither moved nor deleted, and only its pushers make one', async () => {
      const { repo, dir, url, base } = await project(system);
      await rpc('protection.create', { repo, kind: 'tag', pattern: 'v*', pushers: { users: ['alice'] } });
      await refused(
        rpc('ref.create', { repo, kind: 'tag', name: 'v0' }, bob),
        'forbidden',
        /tag `v0` is protected/,
      );
      await system.commit(dir, { 'b.txt': 'b\n' });
      const tag = async (rev) => {
        if (type === 'hg') return hg(dir, 'tag', '-f', '-r', rev, 'v1').then(() => tryHg(dir, 'push', url()));
        return git(dir, 'tag', '-f', 'v1', rev).then(() => tryGit(dir, 'push', '-f', url(), 'v1'));
      };
      assert.equal((await tag(base)).code, 0);
      assert.match(
        (await tag(type === 'git' ? 'HEAD' : '.')).output,
        /tag `v1` is protected: it may not be moved/,
      );
      await refused(
        rpc('ref.delete', { repo, kind: 'tag', name: 'v1' }, alice),
        'forbidden',
        /may not be deleted/,
      );
      assert.equal((await rpc('changeset.get', { repo, rev: 'tag:v1' })).id, base);
    });
  });

const [gitSystem, hgSystem] = systems;

test('threads and drafts hold a merge up, and without rules only a draft does', async () => {
  const { repo, propose } = await project(gitSystem);
  const request = await propose('work', { 'b.txt': 'b\n' }, { reviewers: ['bob'], draft: true });
  const { id } = await request.comment({ path: 'b.txt', line: 'n1', text: 'Why?' }, bob);
  await request.vote('rejected', bob);
  assert.deepEqual(await request.missing(), ['draft', 'rejection?', 'threads?']);
  await refused(request.merge({}, alice), 'forbidden', /it is a draft/);
  await request.call('update', { draft: false }, alice);
  assert.equal((await request.call('checkMerge', {}, alice)).obstacle, null);
  await refused(request.vote('approved', carol), 'forbidden');

  await rpc('protection.create', { repo, pattern: 'main', requireResolvedThreads: true });
  await request.vote('approved', bob);
  await refused(request.merge({}, alice), 'forbidden', /1 unresolved thread/);
  await rpc('comment.resolve', { repo, id }, bob);
  assert.equal((await request.merge({}, alice)).state, 'merged');
});

test('what a target loses by a forced push has to be reviewed anew', async () => {
  const { repo, dir, url, base, propose, work } = await project(gitSystem);
  const dropped = await work('main', { 'dropped.txt': 'd\n' }, { isNew: false });
  const request = await propose('work', { 'b.txt': 'b\n' }, { on: dropped, reviewers: ['bob'] });
  await request.vote('approved', bob);
  await git(dir, 'push', '-f', url(), `${base}:main`);
  await rpc('protection.create', { repo, pattern: 'main', requiredApprovals: 1 });
  await refused(request.merge({}, alice), 'forbidden', /needs 1 more approval/);
  assert.deepEqual(Object.keys(await request.added()), ['b.txt', 'dropped.txt']);
});

test('a file that the target has moved to an owner is theirs, and owners who cannot approve are replaced by an admin', async () => {
  const files = { CODEOWNERS: 'core/ @team/core\ngone/ @nobody\n', 'a.txt': 'one\ntwo\nthree\n' };
  await rpc('userGroup.create', { name: 'core' });
  await rpc('userGroup.addMember', { userGroup: 'core', user: 'bob' });
  const { repo, propose, work } = await project(gitSystem, undefined, files);
  const request = await propose('work', { 'a.txt': 'one\ntwo\n3\n', 'gone/b.txt': 'b\n' });
  await work('main', { 'a.txt': null, 'core/a.txt': files['a.txt'] }, { isNew: false, on: 'main' });
  await rpc('protection.create', { repo, pattern: 'main', requireCodeOwners: true });
  await refused(
    request.merge({}, alice),
    'forbidden',
    /\(@nobody\), so an admin .*; @team\/core must approve `core\/a.txt`/,
  );
  await request.vote('approved', bob);
  await request.comment({ vote: 'approved' });
  assert.equal((await request.merge({}, alice)).state, 'merged');
});

test('a bookmark on a protected named branch is no way onto it', async () => {
  const { repo, propose } = await project(hgSystem, { requiredApprovals: 1 });
  await rpc('ref.create', { repo, kind: 'bookmark', name: 'mine', rev: 'default' }, alice);
  const request = await propose('work', { 'b.txt': 'b\n' }, { base: 'mine', reviewers: ['bob'] });
  await refused(request.merge({}, alice), 'forbidden', /needs 1 more approval/);
  await request.vote('approved', bob);
  assert.equal((await request.merge({}, alice)).state, 'merged');
});

test('a writer cannot create a branch that a rule would guard', async () => {
  const { repo, dir, url } = await project(gitSystem);
  await rpc('protection.create', { repo, pattern: 'release/*', requiredApprovals: 1 });
  assert.match((await tryGit(dir, 'push', url(), 'main:release/1')).output, /only the repository's admins/);
  await git(dir, 'push', daemon.repoUrl(repo), 'main:release/1');
});

test('none of this was a fault of the server', async () => {
  await jobsDone(daemon);
  assert.deepEqual(faultsOf(daemon), []);
});
