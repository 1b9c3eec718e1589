import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, NO_PASSWORD, startDaemon } from '../../../support/daemon.ts';
import { until } from '../../../support/fixtures.ts';
import { refused } from '../../../support/refusal.ts';
import { git, hg, run, tryHg } from '../../../support/run.ts';
import { editorOf } from '../../features/changing/edit/support.ts';
import { eventsOf } from '../../features/changing/remotes/support.ts';
import { fork, jobsDone, openRequest, systems } from '../../features/team/review/support.ts';
import { assertReplays, changesOf } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const reader = await daemon.createUser('reader', NO_PASSWORD);

for (const { type, main, init, commit, push } of systems) {
  async function seeded(name) {
    const repo = `${type}-${name}`;
    const [url, dir] = [await daemon.createRepo(repo, type), await init()];
    await commit(dir, { readme: 'one\n' });
    await push(dir, url, main);
    return { repo, url, dir, path: daemon.repoPath(repo) };
  }

  test(`${type}: each change has the next number, and together they give the refs`, async () => {
    const { repo, url, dir } = await seeded('numbered');
    await commit(dir, { side: 'side\n' }, { branch: 'side' });
    await push(dir, url, 'side');
    await editorOf(daemon, repo).change('add', { path: 'edited', text: 'online\n' }, main);
    await (await openRequest(daemon, { repo, base: main, head: 'side' })).merge();
    if (type === 'git') await git(dir, 'push', url, ':side', 'side:refs/tags/v1');
    else await hg(dir, 'bookmark', 'mark').then(() => tryHg(dir, 'push', '-B', 'mark', url));

    const changes = await assertReplays(daemon, repo);
    assert.deepEqual(
      changes.map(({ cause, actor }) => `${cause} ${actor.username}`),
      ['push', 'push', 'edit', 'merge', 'push'].map((cause) => `${cause} admin`),
    );
    const events = (await eventsOf(daemon, repo, 'push.finished')).reverse();
    assert.deepEqual(
      events.map(({ data }) => [data.number, data.pushId, data.changes]),
      changes.map(({ number, pushId, refs }) => [number, pushId, refs]),
    );

    await fork(daemon, repo, `${repo}-fork`, admin);
    const [first, ...rest] = await assertReplays(daemon, `${repo}-fork`);
    assert.deepEqual([first.cause, rest], ['fork', []]);
    await refused(rpc('change.list', { repo: `${repo}-fork` }, reader), 'not_found');
    await refused(rpc('change.listRefs', { repo, number: 6 }), 'not_found', /has no change 6/);
  });

  test(`${type}: a push straight to the folder is recorded, and updates a pull request`, async () => {
    const { repo, url, dir, path } = await seeded('on-disk');
    await commit(dir, { side: 'one\n' }, { branch: 'side' });
    await push(dir, url, 'side');
    const request = await openRequest(daemon, { repo, base: main, head: 'side' });

    const head = await commit(dir, { side: 'two\n' });
    await push(dir, path, 'side');
    assert.equal((await request.iteration(2)).iterations.at(-1).head, head);
    const { cause, actor, refs } = (await assertReplays(daemon, repo)).at(-1);
    assert.deepEqual([cause, actor, refs[0].after], ['disk', null, head]);
    assert.deepEqual((await eventsOf(daemon, repo, 'push.finished'))[0].data.changes, refs);
  });

  test(`${type}: a change on disk that a push follows at once leaves no gap`, async () => {
    const { repo, url, dir, path } = await seeded('gap');
    for (const target of [path, url]) {
      await commit(dir, { readme: target });
      await push(dir, target, main);
    }
    assert.deepEqual(
      (await assertReplays(daemon, repo)).map(({ cause }) => cause),
      ['push', 'disk', 'push'],
    );
  });

  test(`${type}: a pull request adds nothing to the settings or the history of its source`, async () => {
    const { repo, dir } = await seeded('target');
    const otherRepo = `${repo}-fork`;
    await fork(daemon, repo, otherRepo, admin);
    await commit(dir, { readme: 'two\n' });
    await push(dir, daemon.repoUrl(otherRepo), main);
    const settings = () =>
      readFileSync(join(daemon.repoPath(otherRepo), type === 'git' ? 'config' : '.hg/hgrc'), {
        encoding: 'utf8',
        flag: 'a+',
      });
    const before = [settings(), await changesOf(daemon, otherRepo)];
    await (await openRequest(daemon, { repo, base: main, otherRepo, head: main })).merge();
    await jobsDone(daemon);
    await rpc('repo.refresh', { repo: otherRepo });
    assert.deepEqual([settings(), await changesOf(daemon, otherRepo)], before);
  });
}

test('a change lists all its refs, where its event stops at 1,000', async () => {
  const { init, commit } = systems[0];
  const [url, dir] = [await daemon.createRepo('wide', 'git'), await init()];
  const id = await commit(dir, { readme: 'one\n' });
  const input = Array.from({ length: 1100 }, (_, n) => `create refs/tags/t${n} ${id}\n`).join('');
  await run('git', ['update-ref', '--stdin'], { cwd: dir, input });
  await git(dir, 'push', url, '--tags', 'main');

  assert.equal((await assertReplays(daemon, 'wide'))[0].refs.length, 1101);
  const [{ data }] = await eventsOf(daemon, 'wide', 'push.finished');
  assert.deepEqual([data.changes.length, data.changeCount], [1000, 1101]);

  await git(daemon.repoPath('wide'), 'tag', '--delete', 't7');
  await until(async () => (await changesOf(daemon, 'wide')).length === 2, 'the deletion to be noticed');
  await assertReplays(daemon, 'wide');
});
