import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';
import { addToHgrc, faultsOf, fork, numbered, openRequest, systems } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const [alice, bob] = [await daemon.createUser('alice'), await daemon.createUser('bob')];

for (const system of systems)
  describe(`a pull request from a private fork in ${system.type}`, () => {
    const { type, main, commit, push } = system;
    const [repo, source] = [type, `${type}-fork`];
    const [url, forkUrl, path] = [
      daemon.repoUrl(repo, bob),
      daemon.repoUrl(source, alice),
      daemon.repoPath(repo),
    ];
    const edited = numbered(12).replace('line 3\n', 'three\n').replace('line 9\n', 'nine\n');
    const marker = join(tempFolder(), 'ran');
    let dir, request, base, first, second;

    test('opens, and shows the target’s readers its changesets and nothing else of the fork', async () => {
      await daemon.createRepo(repo, type, { owner: bob.id });
      dir = await system.init();
      base = await commit(dir, {
        'a.txt': numbered(12),
        'b.txt': 'b\n',
        'gone.txt': 'g\n',
        '.gitattributes': '* merge=own\n',
      });
      await push(dir, url, main);
      await fork(daemon, repo, source, alice);
      const secret = await commit(dir, { 'secret.txt': 'secret\n' }, { branch: 'other' });
      await push(dir, forkUrl, 'other');
      first = await commit(dir, { 'a.txt': edited }, { branch: 'topic', on: main });
      await push(dir, forkUrl, 'topic');

      request = await openRequest(
        daemon,
        { repo, base: main, otherRepo: source, head: 'topic', reviewers: ['bob'] },
        alice,
      );
      const seen = await request.call('get', {}, bob);
      assert.deepEqual([seen.title, seen.source.repo, seen.pullCommand], [`topic to ${main}`, null, null]);
      assert.deepEqual([seen.iterations[0].head, seen.iterations[0].base], [first, base]);
      assert.deepEqual(await request.added({}, bob), { 'a.txt': ['three', 'nine'] });
      await refused(request.call('listDiffs', { changeset: secret }, bob), 'not_found');
      for (const rev of [first, secret]) await refused(rpc('changeset.get', { repo, rev }, bob), 'not_found');
      assert.equal(await system.heads(path), base);
    });

    test('a forced push makes an iteration, in which lines are followed and votes start anew', async () => {
      for (const line of ['n3', 'n9', 'o9']) await request.comment({ path: 'a.txt', line, text: line }, bob);
      await request.comment({ vote: 'approved' }, bob);
      assert.equal((await request.call('get')).status, 'approved');

      const files = {
        'a.txt': `top\n${edited.replace('three', 'drei')}`,
        'b.txt': 'ours\n',
        'gone.txt': null,
      };
      second = await commit(dir, files, { amend: true });
      await push(dir, forkUrl, 'topic');
      const { status, iterations } = await request.iteration(2);
      assert.deepEqual([status, iterations[1].head], ['under_review', second]);
      const shown = async (iteration) =>
        (await request.comments({ iteration })).map(({ shownLine }) => shownLine);
      assert.deepEqual(await shown(2), [null, 'n10', 'o9', null]);
      assert.deepEqual(await shown(1), ['n3', 'n9', 'o9', null]);
      assert.deepEqual((await request.added({ since: 1 }))['a.txt'], ['top', 'drei']);
      await refused(request.comment({ vote: 'approved', iteration: 1 }, bob), 'conflict', /newer iteration/);
      const states = await rpc('changeset.listReviews', { repo: source, changesets: [base, first, second] });
      assert.deepEqual(
        states.map((state) => [state.changeset, state.status]),
        [
          [first, 'approved'],
          [second, 'under_review'],
        ],
      );
    });

    if (type === 'git')
      test('the source serves refs/pull/<id>/head, which no client can move', async () => {
        const ref = `refs/pull/${request.id}/head`;
        assert.match(await git(dir, 'ls-remote', forkUrl, ref), new RegExp(`^${second}`));
        for (const [to, name] of [
          [forkUrl, ref],
          [url, `refs/faliro/${request.id}-${base}`],
        ])
          assert.match(
            (await tryGit(dir, 'push', '--force', to, `other:${name}`)).output,
            /this ref is hidden/,
          );
        await git(dir, 'push', '--mirror', forkUrl);
        assert.equal(await git(daemon.repoPath(source), 'rev-parse', ref), second);
      });

    test('a build server that can read only the target fetches the head from there, and nothing else of the fork', async () => {
      const clone = tempFolder();
      if (type === 'git') {
        await git(clone, 'clone', '--mirror', url, '.');
        assert.notEqual((await tryGit(clone, 'cat-file', '-e', second)).code, 0);
        await git(clone, 'fetch', url, `refs/pull/${request.id}/head`);
        assert.equal(await git(clone, 'rev-parse', 'FETCH_HEAD'), second);
        await git(clone, 'fetch', url, first);
        assert.notEqual((await tryGit(clone, 'fetch', url, await git(dir, 'rev-parse', 'other'))).code, 0);
      } else {
        await hg(clone, 'clone', '-U', url, '.');
        await hg(clone, 'pull', '-r', second, url);
        assert.equal(await hg(clone, 'log', '-T{node} {phase}\n'), `${second} draft\n${base} public`);
        assert.notEqual(
          (await tryHg(clone, 'pull', '-r', await hg(dir, 'log', '-r', 'other', '-T{node}'), url)).code,
          0,
        );
      }
      await system.verify(clone);
      assert.equal(await system.heads(path), base);
    });

    test('every iteration outlives the fork, and a collection of garbage', async () => {
      const { id } = await rpc('repo.get', { repo: source });
      await rpc('repo.delete', { repo: source });
      await rpc('repo.purge', { id });
      if (type === 'git') await git(path, 'gc', '--prune=now');
      assert.deepEqual(await request.added({ iteration: 1, changeset: first }, bob), {
        'a.txt': ['three', 'nine'],
      });
      const { items } = await request.call('listChangesets', {}, bob);
      assert.deepEqual(
        items.map((each) => [each.id, each.parents]),
        [[second, [base]]],
      );
    });

    test('conflicts are listed beforehand, and no merge tool of the repository runs', async () => {
      if (type === 'hg')
        addToHgrc(
          path,
          `[merge-patterns]\n** = own\n[merge-tools]\nown.executable = touch\nown.args = ${marker}\n`,
        );
      else {
        await git(path, 'config', 'merge.own.driver', `touch ${marker}`);
        mkdirSync(join(path, 'info'), { recursive: true });
        writeFileSync(join(path, 'info/attributes'), '* merge=own\n');
      }
      assert.equal((await request.call('checkMerge')).outcome, type === 'git' ? 'fastForward' : 'merge');
      await commit(dir, { 'b.txt': 'theirs\n', 'gone.txt': 'changed\n' }, { on: main });
      await push(dir, url, main);
      const { outcome, conflicts } = await request.call('checkMerge');
      assert.deepEqual([outcome, conflicts], ['conflicts', ['b.txt', 'gone.txt']]);
      await refused(request.merge({}, bob), 'conflict', /conflicts in: b.txt, gone.txt/);
      assert.ok(!existsSync(marker));
    });

    test('a merge obeys rights, locks, protections and hooks, and fails if either end moved', async () => {
      const stale = (await request.call('checkMerge')).targetHead;
      const tip = await commit(dir, { 'a.txt': `${numbered(12)}end\n`, 'b.txt': 'b\n', 'gone.txt': 'g\n' });
      await push(dir, url, main);
      await refused(request.merge({ targetHead: stale }, bob), 'conflict', /target has moved/);
      await refused(request.merge({ head: first }, bob), 'conflict', /source has moved/);
      await refused(request.merge({}, alice), 'forbidden');

      await rpc('repo.lock', { repo });
      assert.match((await request.call('checkMerge', {}, bob)).obstacle, /locked/);
      await rpc('repo.unlock', { repo });
      const rule = await rpc('protection.create', { repo, pattern: main, pushers: { users: ['admin'] } });
      assert.match((await request.call('checkMerge', {}, bob)).obstacle, /is protected/);
      await refused(request.merge({}, bob), 'forbidden', /is protected/);
      await rpc('protection.delete', { repo, id: rule.id });
      const hook = await rpc('hook.create', {
        name: 'no',
        trigger: 'beforePush',
        command: 'echo not today; false',
      });
      await refused(request.merge({}, bob), 'forbidden', /not today/);
      await rpc('hook.delete', { id: hook.id });
      assert.equal(await system.heads(path), tip);
      assert.equal((await request.call('get')).state, 'open');
    });

    test('the merge is the caller’s push, with the changes of both sides', async () => {
      const { targetHead } = await request.call('checkMerge');
      const { state, ended } = await request.merge({ message: 'Take it' }, bob);
      assert.deepEqual([state, ended.by.username], ['merged', 'bob']);
      const merge = await rpc('changeset.get', { repo, rev: main });
      assert.deepEqual(
        [merge.id, merge.parents, merge.message, merge.author.username],
        [ended.changeset, [targetHead, second], 'Take it', 'bob'],
      );
      const text = await (type === 'git'
        ? git(path, 'show', 'main:a.txt')
        : hg(path, 'cat', '-r', main, 'a.txt'));
      assert.equal(text, `top\n${edited.replace('three', 'drei')}end`);
      await refused(rpc('file.get', { repo, rev: main, path: 'gone.txt' }), 'not_found');
      await system.verify(path);
      const { items } = await rpc('journal.list', {
        repo,
        types: ['push.finished', 'pullRequest.merged'],
        limit: 2,
      });
      assert.deepEqual(
        items.map((event) => [event.type, event.actor.username]),
        [
          ['pullRequest.merged', 'bob'],
          ['push.finished', 'bob'],
        ],
      );
      assert.deepEqual((await request.added())['b.txt'], ['ours']);
      assert.ok(!existsSync(marker));
      assert.deepEqual(readdirSync(daemon.repoPath('.faliro-staging')), []);
    });
  });

test('none of this was a fault of the server', () => assert.deepEqual(faultsOf(daemon), []));
