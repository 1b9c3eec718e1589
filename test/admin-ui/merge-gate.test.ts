import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startTeam } from '../daemon/features/team/merging/team.ts';
import { fork, systems } from '../daemon/features/team/review/support.ts';
import {
  answer,
  assertAccessible,
  assertFitsPhone,
  field,
  fill,
  follow,
  gone,
  openPage,
  press,
  region,
  sees,
  submit,
  visit,
} from '../support/browser.ts';

const { daemon, rpc, alice: byKey, bob, project } = await startTeam();
const alice = { ...byKey, password: 'alice-secret' };
await rpc('user.update', { user: 'alice', password: alice.password });
const { repo, propose, report, tip } = await project(systems[0]);

test('the merge box names a locked file for as long as it is locked, and says why a queue waits', async () => {
  const other = await project(systems[1]);
  const one = { repo: other.repo };
  await rpc('repo.update', { ...one, enforceFileLocks: true });
  const request = await other.propose('work', { 'a.txt': 'b\n' });
  const page = await openPage(daemon, `${other.repo}/pull-request/${request.id}`, alice);
  const box = region(page, 'Merging');
  await box.locator('.good').waitFor();
  await rpc('fileLock.create', { ...one, path: 'a.txt' }, bob);
  await sees(box, 'txt is locked by bob');
  await rpc('fileLock.release', { ...one, path: 'a.txt' }, bob);
  await box.locator('.good').waitFor();

  await rpc('protection.create', { ...one, pattern: 'default', requiredApprovals: 1 });
  await request.call('enqueue', { head: request.head }, byKey);
  await rpc('repo.update', { ...one, archived: true });
  await sees(box, 'The merge queue waits while the repository is archived.');
});

test('the merge box follows rules, threads and builds live, and is green only when nothing is missing', async () => {
  const request = await propose('work', { 'b.txt': 'b\n' }, { draft: true });
  const page = await openPage(daemon, `${repo}/pull-request/${request.id}`, alice);
  const box = region(page, 'Merging');
  await press(box, 'Ready for review');
  await box.locator('.good').waitFor();

  const settings = await openPage(daemon, `${repo}/settings/branches`);
  await press(settings, 'New rule');
  await answer(settings, 'Protect', {
    Branch: 'main',
    'Required approvals': '1',
    'Required checks': 'unit tests',
    'Require all threads to be resolved': true,
  });
  await sees(box, 'Approvals still needed');
  assert.equal(
    await box
      .locator('.notice.good')
      .or(box.getByRole('button', { name: 'Merge…' }))
      .count(),
    0,
  );

  await request.comment({ path: 'b.txt', line: 'n1', text: 'Why?' }, bob);
  await request.vote('approved', bob);
  await report(request.head, 'success', 'unit tests');
  await sees(box, 'Passed');
  await sees(box, 'Unresolved threads: 1');
  const thread = page.locator('.line-thread');
  await press(thread, 'Reply');
  await submit(thread, 'Add comment', { 'Your comment on this line': 'Becuase.' });
  await press(thread, 'Edit your comment');
  await answer(page, 'Save', { 'Your comment': 'Because.' });
  await sees(thread, '(edited)');
  await assertAccessible(page);
  await press(thread, 'Resolve');
  await sees(box, 'Ready to merge');

  await press(box, 'Merge when ready…');
  await answer(page, 'Merge when ready', {
    'Squash: make one commit of it': true,
    'Delete work afterwards': true,
  });
  await sees(box, 'is being built');
  await report((await request.call('get')).queue.candidate, 'success', 'unit tests');
  await sees(box, 'merged it');
  assert.match((await rpc('changeset.get', { repo, rev: await tip() })).message, /^work to main \(#\d+\)$/);
  for (const path of ['changelog', 'branches']) {
    await visit(page, `${repo}/${path}`);
    await page.getByRole('img', { name: 'Checks: Passed' }).first().waitFor();
  }
});

test('a link reaches a comment on the 101st file, and files are ticked off', async () => {
  const files = Object.fromEntries(Array.from({ length: 101 }, (_, at) => [`many/${1000 + at}.txt`, 'x\n']));
  const request = await propose('many', files);
  const place = { path: 'many/1100.txt', line: 'n1', text: 'The last' };
  const { id } = await request.comment(place, bob);
  const page = await openPage(daemon, `${repo}/pull-request/${request.id}#comment-${id}`, alice);
  await page.locator(`#comment-${id}.marked`).waitFor();
  await follow(page, /^many\/1100.txt\s*, line 1/);
  await page.locator(`.line-notes #comment-${id}.marked`).waitFor();

  await fill(page, { 'Viewed: many/1000.txt': true });
  await sees(page.getByRole('navigation', { name: 'Changed files' }), '1 viewed');
  await gone(page.getByRole('article', { name: 'many/1000.txt' }).locator('table'));
  await assertFitsPhone(page);

  const onCommit = await rpc('comment.create', { repo, rev: request.head, ...place });
  await visit(page, `${repo}/changeset/${request.head}#comment-${onCommit.id}`);
  await page.locator(`.line-notes #comment-${onCommit.id}.marked`).waitFor();

  await request.comment({ close: true }, byKey);
  await visit(page, `${repo}/pull-request/${request.id}`);
  await sees(page.locator('.request-head'), 'Closed');
  assert.equal(await page.locator('.badge', { hasText: 'Under review' }).count(), 0);
  await press(page, 'Reopen');
  await sees(page.locator('.request-head'), 'Under review');
});

test('the form for a new pull request offers one’s fork, and warns of a twin', async () => {
  await fork(daemon, repo, 'mine', byKey);
  const page = await openPage(daemon, `${repo}/pull-request/new?branch=many`, alice);
  await sees(page, 'There is an open pull request for this already');
  await fill(page, { 'From the repository': 'mine' });
  await page.waitForURL(/\/mine\/pull-request\/new/);
  assert.equal(await field(page, 'For the repository').inputValue(), repo);
});
