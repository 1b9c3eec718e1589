import assert from 'node:assert/strict';
import { test } from 'node:test';
import { refused } from '../../../../support/refusal.ts';
import { startTeam } from '../merging/team.ts';
import { faultsOf, systems } from './support.ts';

const { daemon, rpc, alice, bob, carol, reader, project } = await startTeam();
const { repo, propose, work } = await project(systems[0]);

test('a review is stored whole or not at all, and its threads are answered, resolved and edited', async () => {
  const request = await propose('threads', { 'b.txt': 'one\ntwo\n' }, { reviewers: ['bob'] });
  const review = (comments) =>
    rpc('comment.createReview', { repo, pullRequestId: request.id, comments, vote: 'rejected' }, bob);
  const good = { path: 'b.txt', line: 'n2', text: 'Why?' };
  await refused(review([good, { text: 'Lost', replyTo: 9999 }]), 'not_found');
  assert.deepEqual(await request.comments(), []);
  const [first, general] = await review([good]);
  assert.deepEqual([first.line, general.vote], ['n2', 'rejected']);

  await work('threads', { 'b.txt': 'zero\none\ntwo\n' }, { isNew: false });
  await request.iteration(2);
  const reply = await request.comment({ replyTo: first.id, text: 'Because.' }, alice);
  const last = await request.comment({ replyTo: reply.id, text: 'I see.' }, reader);
  assert.deepEqual([last.replyTo, last.shownLine], [first.id, 'n3']);
  await refused(request.comment({ replyTo: general.id, text: 'No.' }), 'invalid_input', /has no thread/);

  await refused(rpc('comment.resolve', { repo, id: first.id }, reader), 'forbidden');
  await refused(rpc('comment.update', { repo, id: first.id, text: 'Forged' }), 'forbidden');
  const edited = await rpc('comment.update', { repo, id: first.id, text: 'Why *so*?' }, bob);
  assert.deepEqual([edited.html.includes('<em>so</em>'), edited.editedAt >= edited.createdAt], [true, true]);

  await rpc('comment.delete', { repo, id: first.id }, bob);
  assert.ok((await request.missing()).includes('threads?'));
  await rpc('comment.resolve', { repo, id: last.id }, carol);
  const thread = (await request.comments()).filter(({ line }) => line);
  assert.deepEqual(
    thread.map(({ replyTo, resolvedBy }) => [replyTo, resolvedBy?.username]),
    [
      [null, 'carol'],
      [reply.id, undefined],
    ],
  );
});

test('a closed request is no longer under review, and catches up when it is reopened', async () => {
  const request = await propose('again', { 'b.txt': 'b\n' });
  const status = async () =>
    (await rpc('changeset.listReviews', { repo, changesets: [request.head] }))[0].status;
  await request.vote('approved', alice);
  assert.equal(await status(), 'under_review');
  await request.comment({ close: true, vote: 'under_review' }, alice);
  assert.equal(await status(), 'not_reviewed');

  const head = await work('again', { 'b.txt': 'more\n' }, { isNew: false });
  await refused(request.call('reopen', {}, carol), 'forbidden');
  await request.call('reopen', {}, alice);
  assert.equal((await request.iteration(2)).head, head);
  await request.merge();
  await refused(request.call('reopen', {}, alice), 'conflict', /is merged/);
});

test('a file stays viewed, for that user alone, until it changes', async () => {
  const request = await propose('viewed', { 'c.txt': 'c\n', 'd.txt': 'd\n' });
  const viewed = async (as, params = {}) =>
    (await request.call('listFiles', params, as)).items
      .filter(({ isViewed }) => isViewed)
      .map(({ path }) => path);
  for (const path of ['c.txt', 'd.txt']) await request.call('markViewed', { path }, reader);
  await refused(request.call('markViewed', { path: 'a.txt' }, reader), 'not_found');
  await work('viewed', { 'd.txt': 'more\n' }, { isNew: false });
  await request.iteration(2);
  assert.deepEqual(
    [await viewed(reader), await viewed(bob), await viewed(reader, { iteration: 1 })],
    [['c.txt'], [], ['c.txt', 'd.txt']],
  );
  await request.call('markViewed', { path: 'c.txt', viewed: false }, reader);
  assert.deepEqual(await viewed(reader), []);
});

test('none of this was a fault of the server', () => assert.deepEqual(faultsOf(daemon), []));
