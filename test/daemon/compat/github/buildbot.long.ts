import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { startBuildbot } from '../../../support/buildbot.ts';
import { until } from '../../../support/fixtures.ts';
import { startTeam } from '../../features/team/merging/team.ts';
import { faultsOf, fork, openRequest, systems } from '../../features/team/review/support.ts';

const { daemon, rpc, alice, bob, project } = await startTeam({ outbound_allow: '127.0.0.1' });
await rpc('repoGroup.create', { name: 'team' });
await rpc('repoGroup.create', { name: 'team/web' });

const manual = readFileSync(new URL('../../../../docs/using/ci.md', import.meta.url), 'utf8');
const [common, ...checkouts] = Array.from(manual.matchAll(/```python\n(.*?)```/gs), ([, code]) => code);

for (const [at, system] of systems.entries())
  test(`${system.type}: Buildbot, set up as in the manual, builds what the queue offers, and only what passes lands`, async () => {
    const files = { 'test.sh': '! test -e one -a -e two\n' };
    const rules = { requiredApprovals: 1, requiredChecks: ['buildbot/test'] };
    const { repo, dir, base, propose, tip } = await project(system, rules, files, `team/web/${system.type}`);
    await rpc('repo.update', { repo, private: true });
    const { key } = await rpc('repo.addDeployKey', { repo, access: 'status' });
    const config = (checkouts[at] + common)
      .replaceAll(
        'https://ci:KEY@code.example.com/team/web/app',
        daemon.repoUrl(repo, { username: 'ci', password: key }),
      )
      .replaceAll('https://code.example.com', daemon.url)
      .replaceAll("'KEY'", `'${key}'`);
    const buildbot = await startBuildbot(config);
    const { id } = await rpc('webhook.create', {
      repo,
      format: 'github',
      url: `${buildbot.url}/change_hook/github`,
      secret: 'HOOK-SECRET',
    });
    assert.equal((await rpc('webhook.ping', { repo, id })).state, 'delivered');

    // Each passes by itself, and the two together do not. The first comes from a fork that Buildbot cannot read.
    const otherRepo = `fork-${system.type}`;
    await fork(daemon, repo, otherRepo, alice);
    const head = await system.commit(dir, { one: '1\n' }, { branch: 'one', on: base });
    await system.push(dir, daemon.repoUrl(otherRepo, alice), 'one');
    const forked = await openRequest(daemon, { repo, otherRepo, head: 'one' }, alice);
    const requests = [{ ...forked, head }, await propose('two', { two: '2\n' })];
    for (const request of requests) {
      const results = () => rpc('status.list', { repo, rev: request.head });
      await until(async () => (await results()).state === 'success', 'the build').catch((error) =>
        assert.fail(`${error}\n${buildbot.log()}`),
      );
      assert.ok((await results()).items[0].url.startsWith(buildbot.url));
      await request.comment({ vote: 'approved' }, bob);
      await request.call('enqueue', { head: request.head }, alice);
    }
    const [first, second] = await Promise.all(
      requests.map((each) => each.waitFor(({ queue }) => !queue, 'the queue')),
    );
    assert.deepEqual([first.state, first.ended?.changeset, second.state], ['merged', await tip(), 'open']);
    assert.match(second.queueProblem, /`buildbot\/test` has failed on the merged result/);

    const { items } = await rpc('webhook.listDeliveries', { repo, id });
    assert.deepEqual(
      items.filter(({ lastAttempt }) => lastAttempt?.error),
      [],
    );
    assert.doesNotMatch(buildbot.log(), /Failed (fetching|to update)/);
    assert.deepEqual(faultsOf(daemon), []);
  });
