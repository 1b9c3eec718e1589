import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { git, hg } from '../../../../support/run.ts';
import { faultsOf, requestOf, systems } from '../review/support.ts';
import { startTeam } from './team.ts';

const { daemon, rpc, alice, bob, carol, project } = await startTeam();

const enqueue = async (request, params = {}, as = alice) =>
  request.call('enqueue', { head: (await request.call('get')).head, ...params }, as);
const candidateOf = async (request, other?) =>
  (await request.waitFor(({ queue }) => queue?.candidate && queue.candidate !== other, 'a candidate')).queue
    .candidate;
const ended = (request) => request.waitFor(({ queue }) => queue === null, 'the queue to be done with it');

for (const system of systems)
  describe(`the merge queue in ${system.type}`, () => {
    const { type, main } = system;

    /** The files of a changeset, as a build server gets them. */
    async function checkOut(url, id, hash) {
      const dir = tempFolder();
      if (type === 'hg')
        return hg(dir, 'clone', '-r', hash, url, '.').then(() => hg(dir, 'files', '-r', hash));
      await git(dir, 'clone', '-b', `merge-queue/pr-${id}`, url, '.');
      return git(dir, 'ls-tree', '--name-only', hash);
    }

    test('offers one merged result at a time, and lands exactly what has passed', async () => {
      const { repo, url, base, path, propose, report, tip } = await project(system, {
        requiredApprovals: 1,
        requiredChecks: ['build'],
      });
      const [waiting, first, failing, last] = [
        await propose('waiting', { w: 'w\n' }),
        await propose('first', { b: 'b\n' }),
        await propose('failing', { c: 'c\n' }),
        await propose('last', { d: 'd\n' }),
      ];
      await enqueue(waiting);
      for (const [request, method] of [
        [first, 'merge'],
        [failing, 'squash'],
        [last, 'rebase'],
      ] as const) {
        await request.vote('approved', bob);
        await enqueue(request, { method, deleteSource: true });
      }
      await refused(enqueue(first), 'conflict', /in the queue already/);

      const one = await candidateOf(first);
      assert.equal(await checkOut(url(), first.id, one), 'a.txt\nb');
      await report(first.head, 'success');
      await report(one, 'pending');
      assert.deepEqual([await tip(), (await failing.call('get')).queue.candidate], [base, null]);
      await report(one, 'success');
      assert.deepEqual([(await ended(first)).ended.by.username, await tip()], ['alice', one]);

      await report(await candidateOf(failing), 'failure');
      const { state, queueProblem } = await ended(failing);
      assert.deepEqual([state, /`build` has failed on the merged result/.test(queueProblem)], ['open', true]);

      const three = await candidateOf(last);
      assert.equal(await checkOut(url(), last.id, three), 'a.txt\nb\nd');
      await report(three, 'success');
      await ended(last);
      assert.equal(await tip(), three);
      assert.equal((await waiting.call('dequeue', {}, bob)).queue, null);

      const branches = async () =>
        (await rpc('ref.list', { repo })).items.filter(({ closed }) => !closed).map(({ name }) => name);
      await until(
        async () => (await branches()).sort().join() === ['failing', main, 'waiting'].sort().join(),
        'the branches to go',
      );
      await system.verify(path);
    });

    if (type === 'git')
      test('brings back the branch of a result when somebody deletes it', async () => {
        const { dir, url, propose } = await project(system, { requiredChecks: ['build'] });
        const request = await propose('work', { b: 'b\n' });
        await enqueue(request);
        const [candidate, branch] = [await candidateOf(request), `merge-queue/pr-${request.id}`];
        await git(dir, 'push', url(), `:${branch}`);
        await until(
          async () => (await git(dir, 'ls-remote', url(), branch)).startsWith(candidate),
          'the branch',
        );
      });

    test('builds again when the target moves, and drops a request that changes', async () => {
      const { propose, report, work, tip } = await project(system, { requiredChecks: ['build'] });
      const [request, urgent] = [await propose('work', { b: 'b\n' }), await propose('urgent', { c: 'c\n' })];
      await enqueue(request);
      const stale = await candidateOf(request);
      await report(urgent.head, 'success');
      const {
        ended: { changeset },
      } = await urgent.merge({}, bob);
      await report(stale, 'success').catch(() => {});
      await candidateOf(request, stale);
      await work('work', { b: 'more\n' }, { isNew: false, on: 'work' });
      assert.match((await ended(request)).queueProblem, /new iteration/);
      assert.equal(await tip(), changeset);
    });
  });

test('without required checks, it merges once the reviewers agree and the lock is gone', async () => {
  const { repo, propose } = await project(systems[0]);
  const request = await propose('work', { b: 'b\n' }, { reviewers: ['bob'] });
  assert.equal((await enqueue(request)).queue.position, 1);
  await rpc('repo.lock', { repo });
  await request.vote('approved', bob);
  assert.equal((await request.call('get')).state, 'open');
  await rpc('repo.unlock', { repo });
  assert.equal((await ended(request)).state, 'merged');
});

test('nothing is merged in the name of one who has lost the right, even under a rule for every branch', async () => {
  const { repo, base, propose, report, tip } = await project(systems[0]);
  const request = await propose('work', { b: 'b\n' });
  await rpc('protection.create', { repo, pattern: '*', requiredChecks: ['build'] });
  await enqueue(request, {}, carol);
  const candidate = await candidateOf(request);
  await rpc('repo.grant', { repo, user: carol.id, level: 'read' });
  await report(candidate, 'success').catch(() => {});
  // The second, if the grant comes while the merge is already on its way in.
  assert.match((await ended(request)).queueProblem, /only those who can write|has no write access/);
  await until(async () => (await rpc('ref.list', { repo })).items.length === 2, 'its branch to go');
  assert.equal(await tip(), base);
});

test('it goes on after a kill, and gives up on a build that never reports', async () => {
  const { repo, propose } = await project(systems[0], { requiredChecks: ['build'] });
  const [first, second] = [await propose('first', { b: 'b\n' }), await propose('second', { c: 'c\n' })];
  await enqueue(first);
  await enqueue(second);
  const rev = await candidateOf(first);
  assert.deepEqual(faultsOf(daemon), []);
  await daemon.stop('SIGKILL');

  const again = await startDaemon({}, { dataDir: daemon.dataDir });
  await again.rpc('status.set', { repo, rev, name: 'build', state: 'success' });
  assert.equal((await ended(requestOf(again, repo, first.id))).ended.changeset, rev);
  await again.stop();
  const impatient = await startDaemon({ merge_queue_timeout: '1s' }, { dataDir: daemon.dataDir });
  assert.match(
    (await ended(requestOf(impatient, repo, second.id))).queueProblem,
    /in time .*merge_queue_timeout/,
  );
});
