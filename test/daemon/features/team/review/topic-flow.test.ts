import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { hg } from '../../../../support/run.ts';
import { clone } from '../../../backends/hg/support.ts';
import { SSH_ON, sshClient } from '../../changing/ssh/support.ts';
import { evolvingClone, topicRepo } from './topics.ts';

const daemon = await startDaemon(SSH_ON);
const author = await daemon.createUser('author');
const ssh = await sshClient(daemon, author);

for (const transport of ['HTTP', 'SSH']) {
  test(`${transport}: a topic goes from its first push through amend, rebase and review to its merge`, async () => {
    const { repo, own, root, refs, merge } = await topicRepo(daemon);
    await daemon.rpc('repo.grant', { repo, user: 'author', level: 'write' });
    await daemon.rpc('protection.create', { repo, pattern: '*', pushers: { users: ['admin'] } });
    const theirs = await (transport === 'SSH'
      ? evolvingClone(ssh.url(repo), ssh.tryHg)
      : evolvingClone(daemon.repoUrl(repo, author)));
    await theirs.hg('topic', 'other');
    const other = await theirs.commit('other');
    await theirs.hg('update', 'default');
    await theirs.hg('topic', 'fix');
    const [below, first] = [await theirs.commit('below'), await theirs.commit('fix')];
    await theirs.push();
    assert.deepEqual(await refs(), { 'branch:default': root, 'topic:fix': first, 'topic:other': other });
    const logOf = async (branch: string) =>
      (await daemon.rpc('changeset.list', { repo, branch })).items.map(({ id }) => id);
    assert.deepEqual([await logOf('fix'), await logOf('default')], [[first, below], [root]]);
    const shown = await daemon.rpc('changeset.get', { repo, rev: 'topic:fix' });
    assert.deepEqual([shown.id, shown.topic, shown.marks], [first, 'fix', ['draft']]);
    assert.equal(await (await fetch(`${daemon.url}/${repo}/raw/fix/fix`)).text(), 'one');

    const { id, source } = await daemon.rpc(
      'pullRequest.create',
      { repo, head: 'fix', reviewers: ['admin'] },
      author,
    );
    assert.equal(source.kind, 'topic');
    const follows = (head: string) =>
      until(
        async () => (await daemon.rpc('pullRequest.checkMerge', { repo, id })).head === head,
        'an iteration',
      );
    const amended = await theirs.amend('fix', 'two');
    await theirs.push();
    await follows(amended);
    await assert.rejects(daemon.rpc('changeset.get', { repo, rev: first }), {
      message: new RegExp(`rewritten as ${amended.slice(0, 12)}`),
    });

    await own.commit('meanwhile');
    await own.push('--publish');
    await theirs.hg('pull');
    await theirs.hg('rebase', '--dest=default');
    await theirs.push();
    const rebased = await theirs.hg('log', '-r.', '-T{node}');
    await follows(rebased);
    const { items } = await daemon.rpc('changeset.successors', { repo, rev: first.slice(0, 12) });
    assert.deepEqual(
      items.map((each) => each.id),
      [rebased],
    );

    const reader = await evolvingClone(daemon.repoUrl(repo, null));
    assert.equal(await reader.hg('topics', '-T{topic} '), 'fix other');
    assert.equal(
      await hg(await clone(daemon.repoUrl(repo, null)), 'log', '-T{desc}\n'),
      'meanwhile: one\nroot: one',
    );

    // Over HTTP it is merged straight, and over SSH by a merge changeset.
    if (transport === 'SSH') {
      await own.commit('again');
      await own.push('--publish');
    }
    await daemon.rpc('comment.create', { repo, pullRequestId: id, vote: 'approved' });
    const { state, ended } = await merge(id);
    assert.equal(state, 'merged');
    assert.equal(ended.changeset === rebased, transport === 'HTTP');
    assert.deepEqual(await refs(), { 'branch:default': ended.changeset, 'topic:other': other });
    for (const each of [theirs, reader]) {
      await each.hg('pull');
      assert.equal(await each.hg('log', '-r', 'not public()', '-T{node} {topic}'), `${other} other`);
      assert.equal(await each.hg('log', '-r', 'default', '-T{node}'), ended.changeset);
    }
    await hg(daemon.repoPath(repo), 'verify');
  });
}
