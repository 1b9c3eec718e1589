import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { git } from '../../../../support/run.ts';
import { commit, holdAt, localRepo, packsOf, refNames, serverRepo } from '../../../backends/git/support.ts';
import { eventsOf, jobEnded } from '../../changing/remotes/support.ts';
import { hangingProgram } from './support.ts';

const program = hangingProgram('git');
const daemon = await startDaemon({ upkeep_packs: 3, upkeep_loose_refs: 4, git_path: program.path });
const local = await localRepo();

// This push stays open, so the server is never without one.
const stuck = await serverRepo(daemon);
const hook = holdAt(stuck.path, 'pre-receive');
const open = git(local, 'push', stuck.url, 'main');
await hook.reached();

let commits = 0;
async function pushCommits(url: string, count: number, refspec = () => 'main') {
  for (let pushed = 0; pushed < count; pushed++) {
    await commit(local, { counter: String(++commits) });
    await git(local, 'push', url, refspec());
  }
}

const jobsEnded = () =>
  until(async () => (await daemon.rpc('job.list')).items.every(({ state }) => state === 'done'), 'the jobs');

test('packs and loose refs that small pushes leave are packed while another push stays open', async () => {
  const { url, path } = await serverRepo(daemon);
  await pushCommits(url, 5, () => `main:refs/heads/topic-${commits}`);
  await until(() => readdirSync(join(path, 'refs/heads')).length === 0, 'the refs to be packed');
  await until(() => packsOf(path).length <= 3, 'a repack');
  assert.equal((await refNames(path)).length, 5);
  await jobsEnded();
});

test('pushes go on while packed refs lose their loose files, which a deletion cuts short', async () => {
  const { url, path, name } = await serverRepo(daemon);
  await git(local, 'push', url, 'main', 'main:refs/tags/again');
  // git hangs where it would start to remove the loose files.
  program.hangAt('pack-refs', 'git pack-refs --all --no-prune');
  const { jobId } = await daemon.rpc('upkeep.tidy', { repo: name });
  await program.reached();
  await git(local, 'push', url, ':refs/tags/again');
  assert.equal((await daemon.rpc('job.get', { id: jobId })).state, 'running');
  await git(local, 'push', url, 'main:refs/tags/again');
  assert.equal((await jobEnded(daemon, jobId)).state, 'done');
  assert.deepEqual(await refNames(path), ['main', 'again']);
  program.release();
  await jobsEnded();
});

test('a pack that is rolled up before git has checked it is checked in its new pack', async () => {
  const { url, path, name } = await serverRepo(daemon);
  await pushCommits(url, 1);
  program.hangAt('repack');
  await daemon.rpc('upkeep.tidy', { repo: name });
  await program.reached();
  await pushCommits(url, 2);
  const pushed = packsOf(path);
  // From here on, git objects to every pack that exists.
  program.hangAt('index-pack', `for last; do :; done; [ -e "$last" ] && echo collision >&2; exit 128`);
  program.resume();
  await jobsEnded();
  program.release();

  const rolledUp = packsOf(path).filter((pack) => !pushed.includes(pack));
  assert.equal(rolledUp.length, 1);
  const alarms = (await eventsOf(daemon, name, 'repo.alarm')).map(({ data }) => data.message);
  assert.ok(alarms.includes(`git rejects ${basename(rolledUp[0], '.pack')}: collision`), alarms.join());
  hook.release();
  await open;
});
