import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';
import { BUNDLE_1, configure } from '../../../backends/hg/support.ts';
import { clients, fails, gitClient, hgClient, project, succeeds } from './support.ts';

const daemon = await startDaemon();
const [ann, bob] = await Promise.all(['ann', 'bob'].map((name) => daemon.createUser(name)));

/** Returns a function that changes the rule. */
async function protect(repo, pattern, options = {}) {
  const { id } = await daemon.rpc('protection.create', { repo, pattern, ...options });
  return (changes) => daemon.rpc('protection.update', { repo, id, ...changes });
}

for (const client of clients) {
  test(`${client.type}: only named users and members of active groups push`, async () => {
    const { repo, dir, url, urlFor } = await project(daemon, client, [ann, bob]);
    const userGroup = `${repo}-team`;
    await daemon.rpc('userGroup.create', { name: userGroup, active: false });
    await daemon.rpc('userGroup.addMember', { userGroup, user: 'bob' });
    await protect(repo, client.branch, { pushers: { users: ['ann'], userGroups: [userGroup] } });
    await fails(client.push(dir, url), /is protected: user `admin` is not among those who may push/);
    await succeeds(client.push(dir, urlFor(ann)));
    await client.commit(dir);
    await fails(client.push(dir, urlFor(bob)), /user `bob` is not among/);
    await daemon.rpc('userGroup.update', { userGroup, active: true });
    await succeeds(client.push(dir, urlFor(bob)));
  });
}

test('git: a protected branch moves only forward, and stays', async () => {
  const { repo, dir, url, refs } = await project(daemon, gitClient);
  const push = (...args) => tryGit(dir, 'push', url, ...args);
  const change = await protect(repo, 'release/*');
  await succeeds(push('main', 'main:release/1/x'));
  await gitClient.commit(dir);
  await succeeds(push('main', 'main:release/1/x'));
  const kept = await gitClient.head(dir);

  await git(dir, 'commit', '--amend', '-m', 'rewritten');
  const forced = /release\/1\/x \(branch `release\/1\/x` is protected: it may only move forward/;
  await fails(push('--atomic', '+main', '+main:release/1/x'), forced);
  assert.deepEqual(
    (await refs()).branches.map(({ id }) => id),
    [kept, kept],
  );
  await fails(push('+main', '+main:release/1/x'), forced);
  assert.deepEqual(
    (await refs()).branches.map(({ id }) => id),
    [await gitClient.head(dir), kept],
  );
  await fails(push('+main~:release/1/x'), forced);
  await succeeds(push('main:refs/tags/release/1'));

  await change({ allowForce: true });
  await succeeds(push('+main:release/1/x'));
  await fails(push(':release/1/x'), /it may not be deleted/);
  await change({ allowDelete: true });
  const changeOther = await protect(repo, '*x');
  await fails(push(':release/1/x'), /it may not be deleted/);
  await changeOther({ pattern: '*y' });
  await succeeds(push(':release/1/x'));
});

test('hg: a protected branch gets no second head, and is not closed', async () => {
  const { repo, dir, url, refs } = await project(daemon, hgClient);
  const push = (...args) => tryHg(dir, 'push', ...args, url);
  const change = await protect(repo, 'def*');
  await hgClient.commit(dir);
  await succeeds(push());
  const before = await refs();
  await hg(dir, 'update', '0');
  await hgClient.commit(dir);
  await fails(push('--force'), /branch `default` is protected: it may not get another head/);
  await fails(push('--force', BUNDLE_1), /another head/);
  assert.deepEqual(await refs(), before);
  await hg(daemon.repoPath(repo), 'verify');

  await change({ allowForce: true });
  await succeeds(push('--force'));
  await change({ allowForce: false });
  await hg(dir, 'commit', '--close-branch', '-m', 'close one head of two');
  await succeeds(push());
  await hg(dir, 'update', '1');
  await hg(dir, 'commit', '--close-branch', '-m', 'close the last');
  await fails(push(), /it may not be closed/);
  await change({ allowDelete: true });
  await succeeds(push());
});

test('hg: a protected bookmark moves only forward, and stays', async () => {
  const { repo, dir, url, refs } = await project(daemon, hgClient);
  const push = (...args) => tryHg(dir, 'push', '-B', 'stable', ...args, url);
  await protect(repo, 'stable');
  await hg(dir, 'bookmark', 'stable');
  await succeeds(push());
  await hgClient.commit(dir);
  await succeeds(push());
  const before = await refs();

  await hg(dir, 'bookmark', '--force', '-r0', 'stable');
  await fails(push(), /bookmark `stable` is protected: it may only move forward/);
  await fails(push(BUNDLE_1), /it may only move forward/);
  await hg(dir, 'bookmark', '--delete', 'stable');
  await fails(push(), /it may not be deleted/);
  assert.deepEqual(await refs(), before);
});

test('hg: changesets of a protected branch are not made obsolete', async () => {
  const { repo, dir, url } = await project(daemon, hgClient);
  for (const path of [dir, daemon.repoPath(repo)])
    configure(path, '[experimental]\nevolution = all\n[phases]\npublish = no');
  await succeeds(hgClient.push(dir, url));
  const change = await protect(repo, 'default');
  await hg(dir, 'commit', '--amend', '-m', 'rewritten');
  await fails(tryHg(dir, 'push', '--force', url), /branch `default` is protected: it may only move forward/);
  await change({ allowForce: true });
  await succeeds(tryHg(dir, 'push', '--force', url));
});
