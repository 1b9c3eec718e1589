import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Reviews } from '../../../../../daemon/features/team/review/records.ts';
import { Store, THE_SERVER } from '../../../../../daemon/base/store/store.ts';
import { startDaemon } from '../../../../support/daemon.ts';
import { listFiles, seededBytes, until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { git } from '../../../../support/run.ts';
import { apiOf } from '../../../compat/kallithea/support.ts';
import { faultsOf, fork, numbered, openRequest, requestOf, systems } from './support.ts';

const settings = {
  max_review_size: '100KiB',
  max_review_changesets: 3,
  issue_pat: '#(\\d+)',
  issue_sub: '\\g<0>',
  issue_server_link: 'https://issues.example.com/\\1',
};
let daemon = await startDaemon(settings);
const { rpc } = daemon;
const [alice, bob, carol] = await Promise.all(
  ['alice', 'bob', 'carol'].map((name) => daemon.createUser(name)),
);
const { init, commit, push } = systems[0]!;
const repo = 'site';
const url = await daemon.createRepo(repo, 'git', { owner: bob!.id });
const dir = await init();
const base = await commit(dir, { 'a.txt': numbered(3) });
await push(dir, url, 'main');
await fork(daemon, repo, 'fork', alice);

async function propose(
  branch,
  { files = { [branch]: 'x\n' } as any, otherRepo = repo, ...params } = {} as any,
) {
  const head = await commit(dir, files, { branch, on: base });
  await push(dir, daemon.repoUrl(otherRepo), branch);
  return {
    head,
    ...(await openRequest(daemon, { repo, base: 'main', otherRepo, head: branch, ...params }, alice)),
  };
}

const newest = async (type) => (await rpc('journal.list', { repo, types: [type], limit: 1 })).items[0].data;

test('a comment is Markdown with links, and holds no script', async () => {
  const text = `*hi* @Bob, see #12 and ${base}\nnext \`#13 @carol\` <img src=x onerror=alert(1)><script>1</script> [x](javascript:1) &lt;b&gt;`;
  const { html, id } = await rpc('comment.create', { repo, rev: 'main', text }, alice);
  for (const part of [
    '<em>hi</em> <strong>@Bob</strong>',
    '<a href="https://issues.example.com/12">#12</a>',
    `<a href="/site/changeset/${base}">${base}</a><br>`,
    '<code>#13 @carol</code>',
    '&#60;b&#62;',
  ])
    assert.ok(html.includes(part), `${part} is not in ${html}`);
  assert.doesNotMatch(html, /onerror|<script|href="javascript/);
  assert.equal((await rpc('comment.preview', { repo, text }, alice)).html, html);
  const { commentId, mentionedIds } = await newest('comment.created');
  assert.deepEqual([commentId, mentionedIds], [id, [bob!.id]]);
});

test('a changeset has its latest vote, and the one before once that is deleted', async () => {
  const comment = (params, as) => rpc('comment.create', { repo, rev: base, ...params }, as);
  const status = async () => (await rpc('changeset.listReviews', { repo, changesets: [base] }))[0].status;
  await comment({ vote: 'rejected' }, alice);
  const { id } = await comment({ vote: 'approved' }, carol);
  assert.equal(await status(), 'approved');
  await refused(rpc('comment.delete', { repo, id }, alice), 'forbidden');
  await rpc('comment.delete', { repo, id }, bob);
  assert.equal(await status(), 'rejected');

  const onLine = { path: 'a.txt', line: 'n2', text: 'why?' };
  assert.equal((await comment(onLine, carol)).lineText, 'line 2');
  await refused(comment({ ...onLine, line: 'n4' }, carol), 'not_found', /has no line n4/);
  await refused(comment({ ...onLine, path: 'b.txt' }, carol), 'not_found', /not among the changed/);
  await refused(comment({ ...onLine, vote: 'approved' }, carol), 'invalid_input');
  await refused(comment({ text: ' ' }, carol), 'invalid_input', /write something/);

  const flags = { with_reviews: true, with_inline_comments: true };
  const seen = await apiOf(daemon).result('get_changeset', { repoid: repo, raw_id: base, ...flags });
  assert.deepEqual([seen.reviews[0].reviewer, seen.inline_comments[0][1].n2[0].text], ['alice', 'why?']);
});

test('reviewers, votes, lists and closing go by who asks', async () => {
  await rpc('repo.grant', { repo, user: 'alice', level: 'read' });
  await rpc('repo.update', { repo, private: true });
  const request = await propose('talk', { description: 'for @bob' });
  await refused(request.call('update', { addReviewers: ['carol'] }, alice), 'invalid_input', /cannot read/);
  await rpc('repo.grant', { repo, user: 'carol', level: 'read' });
  await refused(request.comment({ vote: 'approved' }, carol), 'forbidden');
  await refused(request.call('update', { title: 'mine' }, carol), 'forbidden');
  await request.call('update', { addReviewers: ['carol'], description: 'for @bob and @carol' }, alice);
  const { addedReviewerIds, mentionedIds } = await newest('pullRequest.updated');
  assert.deepEqual([addedReviewerIds, mentionedIds], [[carol!.id], [carol!.id]]);

  const mine = async (role) => (await rpc('pullRequest.listMine', { role }, carol)).items.map(({ id }) => id);
  assert.deepEqual(await mine('awaited'), [request.id]);
  const vote = await request.comment({ vote: 'rejected' }, carol);
  assert.deepEqual([await mine('awaited'), await mine('reviewer')], [[], [request.id]]);
  await rpc('repo.grant', { repo, user: 'carol', level: 'none' });
  assert.deepEqual(await mine('reviewer'), []);

  await request.comment({ close: true }, alice);
  const { state, status } = await request.call('get');
  assert.deepEqual([state, status], ['closed', 'rejected']);
  await refused(rpc('comment.delete', { repo, id: vote.id }), 'conflict');
  await refused(request.call('delete', {}, bob), 'forbidden');
  assert.equal((await request.comment({ text: 'still talking' }, bob)).canDelete, false);
});

test('what cannot be reviewed is refused with the reason', async () => {
  const open = (params) => openRequest(daemon, { repo, base: 'main', head: 'talk', ...params }, alice);
  await refused(open({ head: 'main' }), 'conflict', /nothing to review/);
  await refused(open({ base }), 'invalid_input', /not a branch/);
  for (const name of 'xyz') await commit(dir, { [name]: name });
  await push(dir, url, 'talk');
  await refused(open({}), 'limit_exceeded', /max_review_changesets/);
});

test('a user’s copies are bounded, and a deletion frees their room', async () => {
  const large = (name) => ({ otherRepo: 'fork', files: { [name]: seededBytes(name, 60_000) } });
  const kept = (id) => existsSync(join(daemon.repoPath(repo), 'faliro-review', String(id)));
  const first = await propose('large', large('one'));
  assert.ok(kept(first.id));
  await refused(propose('larger', large('two')), 'limit_exceeded', /max_review_size/);
  await first.call('delete', {}, alice);
  await until(() => !kept(first.id) && !kept(first.id + 1), 'the copies to go');
  await until(
    async () => !(await git(daemon.repoPath('fork'), 'for-each-ref', 'refs/pull')),
    'the ref to go',
  );
  await openRequest(daemon, { repo, base: 'main', otherRepo: 'fork', head: 'larger' }, alice);
});

test('the source is not followed for an owner who has lost it, even under another’s name', async () => {
  const request = await propose('lost', { otherRepo: 'fork' });
  await request.call('update', { owner: 'admin' }, alice);
  await rpc('repo.update', { repo: 'fork', owner: 'admin' });
  await commit(dir, { secret: 'new' });
  await push(dir, daemon.repoUrl('fork'), 'lost');
  const { problem, iterations } = await request.waitFor((each) => each.problem, 'the problem');
  assert.match(problem, /can no longer read/);
  assert.equal(iterations.length, 1);
});

test('the requests of somebody who has left go on following their sources', async () => {
  const leaver = await daemon.createUser('leaver');
  await rpc('repo.grant', { repo, user: 'leaver', level: 'read' });
  await fork(daemon, repo, 'left', leaver);
  const requests = [];
  for (const otherRepo of [repo, 'left']) {
    await commit(dir, { file: otherRepo }, { branch: `of-${otherRepo}`, on: base });
    await push(dir, daemon.repoUrl(otherRepo), `of-${otherRepo}`);
    const { id } = await openRequest(
      daemon,
      { repo, base: 'main', otherRepo, head: `of-${otherRepo}` },
      leaver,
    );
    requests.push({ otherRepo, id });
  }
  await rpc('user.handOver', { user: 'leaver', to: 'bob', account: 'deactivate' });
  for (const { otherRepo, id } of requests) {
    const head = await commit(dir, { file: 'mended' }, { on: `of-${otherRepo}` });
    await push(dir, daemon.repoUrl(otherRepo), `of-${otherRepo}`);
    assert.equal((await requestOf(daemon, repo, id).iteration(2)).head, head);
  }
});

test('within one repository, iterations outlive a forced push, and a push merges', async () => {
  const request = await propose('inner');
  const second = await commit(dir, { inner: 'y\n' }, { amend: true });
  await push(dir, url, 'inner');
  await request.iteration(2);
  await git(daemon.repoPath(repo), 'gc', '--prune=now');
  assert.deepEqual(await request.added({ iteration: 1 }), { inner: ['x'] });
  await push(dir, daemon.repoUrl(repo, bob), 'inner:main');
  const { ended } = await request.waitFor(({ state }) => state === 'merged', 'the merge');
  assert.deepEqual([ended.by.username, ended.changeset], ['bob', second]);
});

test('a fast-forward makes no merge changeset', async () => {
  const head = await commit(dir, { ahead: 'x\n' }, { branch: 'ahead' });
  await push(dir, url, 'ahead');
  const request = await openRequest(daemon, { repo, base: 'main', head }, alice);
  assert.equal((await request.merge({ fastForward: true }, bob)).ended.changeset, head);
  assert.equal(await git(daemon.repoPath(repo), 'rev-parse', 'main'), head);
});

test('after a stop, a push left in the log is followed, and imported requests are readable', async () => {
  const request = await propose('crash');
  const [{ id: targetId }, { id: sourceId }] = [
    await rpc('repo.get', { repo }),
    await rpc('repo.get', { repo: 'fork' }),
  ];
  assert.deepEqual(faultsOf(daemon), []);
  await daemon.stop();
  await commit(dir, { crash: 'y\n' });
  await push(dir, daemon.repoPath(repo), 'crash');
  const head = await commit(dir, { old: 'x\n' }, { branch: 'old', on: base });
  await push(dir, daemon.repoPath('fork'), 'old');
  const gone = 'f'.repeat(40);

  const store = new Store(join(daemon.dataDir, 'store'));
  const reviews = new Reviews(store);
  const filesBefore = listFiles(daemon.repoPath(''));
  await store.commit(THE_SERVER, (transaction) => {
    transaction.record('push.recovered', { kind: 'repo', id: targetId, name: repo }, {});
    for (const [id, tip] of [
      [70, head],
      [71, gone],
    ] as const)
      reviews.importPullRequest(transaction, {
        id,
        title: 'Old',
        description: '**strong** ``code``',
        markup: id === 70 ? 'rst' : 'plain',
        state: 'closed',
        ownerId: alice!.id,
        sourceId,
        source: { kind: 'branch', name: 'old' },
        targetId,
        target: { kind: 'branch', name: 'main' },
        reviewerIds: [],
        ended: null,
        createdAt: 1,
        updatedAt: 1,
        head: tip,
        base,
        changesets: [tip],
      });
  });
  await store.close();
  assert.deepEqual(listFiles(daemon.repoPath('')), filesBefore);
  daemon = await startDaemon(settings, { dataDir: daemon.dataDir });

  await requestOf(daemon, repo, request.id).iteration(2);
  const [old, lost] = [requestOf(daemon, repo, 70), requestOf(daemon, repo, 71)];
  assert.deepEqual(await old.added({}, bob), { old: ['x'] });
  assert.match((await old.call('get')).descriptionHtml, /<strong>strong<\/strong> <code>code/);
  await old.call('checkMerge');
  await daemon.rpc('repo.delete', { repo: 'fork' });
  assert.deepEqual(await old.added({}, bob), { old: ['x'] });
  assert.equal((await lost.call('get')).descriptionHtml, '<p>**strong** ``code``</p>');
  assert.deepEqual((await lost.call('listChangesets')).items, []);
  await refused(lost.added(), 'not_found');
  assert.deepEqual(faultsOf(daemon), []);
});
