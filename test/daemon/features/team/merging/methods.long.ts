import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { refused } from '../../../../support/refusal.ts';
import { git, tryGit, tryHg } from '../../../../support/run.ts';
import { faultsOf, numbered, systems } from '../review/support.ts';
import { startTeam } from './team.ts';

const { daemon, rpc, alice, bob, project } = await startTeam();
const changed = (...numbers) =>
  numbers.reduce((text, at) => text.replace(`line ${at}\n`, `new ${at}\n`), numbered(12));

for (const system of systems)
  describe(`merge methods in ${system.type}`, () => {
    const { type, main } = system;
    const isGone = async (repo, name) =>
      !(await rpc('ref.list', { repo })).items.some((ref) => ref.name === name && !ref.closed);

    /** Two commits on a branch, and one on the target since. */
    async function diverged() {
      const made = await project(system);
      const request = await made.propose(
        'work',
        { 'a.txt': changed(1) },
        { title: 'Work', description: 'Why.' },
      );
      const head = await made.work('work', { 'a.txt': changed(1, 5), 'b.txt': 'b\n' }, { isNew: false });
      const before = await made.work(main, { 'a.txt': changed(12) }, { isNew: false, on: main });
      await request.iteration(2);
      return { ...made, request, head, before };
    }

    test('a squash is one commit by the first author, and the source can go', async () => {
      const { repo, request, before, text, path } = await diverged();
      const { state, ended } = await request.merge({ method: 'squash', deleteSource: true }, bob);
      const tip = await rpc('changeset.get', { repo, rev: main });
      assert.deepEqual(
        [state, ended.changeset, ended.warning, tip.parents, tip.message.trim(), tip.author.name],
        ['merged', tip.id, undefined, [before], `Work (#${request.id})\n\nWhy.`, 'Tester'],
      );
      assert.deepEqual([await text('a.txt'), await text('b.txt')], [changed(1, 5, 12).trim(), 'b']);
      assert.ok(await isGone(repo, 'work'));
      assert.deepEqual(Object.keys(await request.added()), ['a.txt', 'b.txt']);
      await system.verify(path);
    });

    test('a rebase copies each commit with its author and message', async () => {
      const { repo, request, before, head, text, path } = await diverged();
      await refused(
        request.merge({ method: 'rebase', message: 'Mine' }, bob),
        'invalid_input',
        /keeps the messages/,
      );
      const { ended } = await request.merge({ method: 'rebase' }, bob);
      const second = await rpc('changeset.get', { repo, rev: main });
      const first = await rpc('changeset.get', { repo, rev: second.parents[0] });
      assert.deepEqual(
        [second.id, second.message.trim(), second.author.name, first.message.trim(), first.parents],
        [ended.changeset, 'a.txt,b.txt', 'Tester', 'a.txt', [before]],
      );
      assert.notEqual(second.id, head);
      assert.deepEqual(
        [await text('a.txt', first.id), await text('a.txt')],
        [changed(1, 12).trim(), changed(1, 5, 12).trim()],
      );
      await system.verify(path);
    });

    test('a rebase names the commit that conflicts, even if the whole does not', async () => {
      const { propose, work, tip } = await project(system);
      const request = await propose('work', { 'a.txt': changed(1) });
      await work('work', { 'a.txt': numbered(12), 'b.txt': 'b\n' }, { isNew: false });
      const before = await work(
        main,
        { 'a.txt': numbered(12).replace('line 1\n', 'other\n') },
        { isNew: false, on: main },
      );
      await request.iteration(2);
      const conflict = new RegExp(`${request.head.slice(0, 12)} cannot be put .* conflicts in: a.txt`);
      await refused(request.merge({ method: 'rebase' }, bob), 'conflict', conflict);
      assert.equal(await tip(), before);
      assert.equal((await request.merge({ method: 'squash' }, bob)).state, 'merged');
    });

    for (const method of ['merge', 'squash'])
      test(`after a ${method}, a request that built on it shows only its own changes and keeps its votes`, async () => {
        const { propose, text } = await project(system);
        const first = await propose('first', { 'a.txt': changed(1) });
        const second = await propose(
          'second',
          { 'a.txt': changed(1).replace('new 1', 'newer 1') },
          { on: first.head, reviewers: ['bob'] },
        );
        await second.vote('approved', bob);
        await first.merge({ method, message: 'First' }, bob);
        const { status } = await second.waitFor(
          ({ iterations }) => iterations[0].changesetCount === 1,
          'one changeset',
        );
        assert.deepEqual([status, await second.added()], ['approved', { 'a.txt': ['newer 1'] }]);
        await second.merge({ method }, bob);
        assert.match(await text('a.txt'), /^newer 1\nline 2/);
      });

    test('deleting a source passes its requests on, and is refused beforehand if a rule forbids it', async () => {
      const { repo, propose } = await project(system);
      const first = await propose('first', { 'b.txt': 'b\n' });
      const second = await propose('second', { 'c.txt': 'c\n' }, { on: first.head, base: 'first' });
      const { id } = await rpc('protection.create', { repo, pattern: 'first' });
      await refused(
        first.merge({ deleteSource: true }, bob),
        'forbidden',
        /is protected.*nothing was merged/,
      );
      await rpc('protection.delete', { repo, id });
      await first.merge({ method: 'squash', deleteSource: true }, bob);
      assert.ok(await isGone(repo, 'first'));
      assert.deepEqual(
        [(await second.call('get')).target.name, await second.added()],
        [main, { 'c.txt': ['c'] }],
      );
    });

    test('changes since an iteration leave out what a new base has brought', async () => {
      const { dir, url, propose, work } = await project(system, undefined, {
        'a.txt': numbered(12),
        'same.txt': numbered(12),
        'undone.txt': 'old\n',
      });
      const request = await propose('work', { 'a.txt': changed(1), 'same.txt': changed(1) });
      const theirs = {
        'a.txt': changed(12),
        'same.txt': changed(12),
        'theirs.txt': 't\n',
        'undone.txt': 'new\n',
      };
      const base = await work(main, theirs, { isNew: false, on: main });
      const mine = { 'a.txt': changed(1, 5, 12), 'same.txt': changed(1, 12), 'undone.txt': 'old\n' };
      await system.commit(dir, mine, { branch: 'again', on: base });
      await system.push(dir, url(), 'again');
      await request.call('addIteration', { head: 'again' }, alice);
      assert.deepEqual(await request.added({ since: 1 }), { 'a.txt': ['new 5'], 'undone.txt': ['old'] });
    });

    test('a push of a new branch prints the link to a pull request', async () => {
      const { repo, dir, url } = await project(system);
      await system.commit(dir, { 'b.txt': 'b\n' }, { branch: 'fix/one' });
      const { output } = await (type === 'git'
        ? tryGit(dir, 'push', url(), 'fix/one')
        : tryHg(dir, 'push', '--new-branch', url()));
      assert.ok(output.includes(`${daemon.url}/${repo}/pull-request/new?branch=fix%2Fone`), output);
    });
  });

test('a rebase is not offered for a history with a merge', async () => {
  const { dir, url, propose, work } = await project(systems[0]);
  const request = await propose('work', { 'b.txt': 'b\n' });
  await work('main', { 'c.txt': 'c\n' }, { isNew: false, on: 'main' });
  await git(dir, 'checkout', 'work');
  await git(dir, 'merge', 'main');
  await git(dir, 'push', url(), 'work');
  await request.iteration(2);
  assert.deepEqual((await request.call('checkMerge')).methods, ['merge', 'squash']);
  await refused(request.merge({ method: 'rebase' }), 'conflict', /no merge among them/);
});

test('none of this was a fault of the server', () => assert.deepEqual(faultsOf(daemon), []));
