import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { git } from '../../../../support/run.ts';
import { startSmtp } from '../../../../support/smtp.ts';

const smtp = await startSmtp();
const site = 'https://code.example.com';
const daemon = await startDaemon({
  ...smtp.settings,
  canonical_url: site,
  app_email_from: 'code@example.com',
});
const { rpc } = daemon;
const ann = await daemon.createUser('ann', { firstName: 'Änn', lastName: '"A" <a@example.net>' });
const [bob, cy] = [await daemon.createUser('bob'), await daemon.createUser('cy')];
await daemon.createUser('stranger');
const repo = 'site';
await daemon.createRepo(repo, 'git', { private: true, owner: 'cy' });
for (const user of ['ann', 'bob']) await rpc('repo.grant', { repo, user, level: 'write' });

const work = tempFolder();
await git(work, 'init', '-q', '-b', 'main');

async function push(branch, message, author) {
  writeFileSync(join(work, 'a.txt'), `${message}\n`);
  await git(work, 'add', '.');
  await git(work, 'commit', '-qm', message, `--author=Someone <${author}@example.com>`);
  await git(work, 'push', '-q', daemon.repoUrl(repo, bob), `HEAD:refs/heads/${branch}`);
  return git(work, 'rev-parse', 'HEAD');
}

let marks = 0;

/** All mail since the last call, by user name. Mail goes in order, so one more marks the end. */
async function mailed() {
  const username = `mark${++marks}`;
  await rpc('user.create', { username, email: `${username}@example.com`, active: false });
  await rpc('user.update', { user: username, active: true });
  await smtp.take(`${username}@example.com`);
  const mails = smtp.inbox
    .splice(0)
    .map((mail) => [mail.recipients.join().replace('@example.com', ''), mail]);
  return { ...Object.fromEntries(mails), readers: mails.map(([name]) => String(name)).sort() };
}

const comment = (as, params) => rpc('comment.create', { repo, ...params }, as).then(mailed);

const root = await push('main', 'Start', 'unknown');
const head = await push('topic', 'Say a thing at such a length that no subject has room for it', 'bob');

test("a changeset's comment goes to its author, earlier commenters and mentioned readers", async () => {
  const text = '<img src=x> @stranger @bob\r\nBcc: x@example.net';
  const { id } = await rpc('comment.create', { repo, rev: head, text, path: 'a.txt', line: 'n1' }, ann);
  const { readers, bob: mail } = await mailed();
  assert.deepEqual(readers, ['bob']);
  const title = '"Say a thing at such a length that no subject ha..."';
  assert.equal(mail.subject, `[Comment] site changeset ${head.slice(0, 12)} ${title} on topic by bob`);
  assert.deepEqual(mail.from.value, [
    { name: 'Änn "A" <a@example.net> (no-reply)', address: 'code@example.com' },
  ]);
  assert.equal(mail.headers.get('x-kallithea-notification-type'), 'cs_comment');
  assert.deepEqual(
    mail.references,
    ['', '-line-n1'].map((line) => `<site-rev-${head}${line}@code.example.com>`),
  );
  for (const body of [mail.text, mail.html])
    assert.ok(body.includes(`${site}/site/changeset/${head}#comment-${id}`));
  assert.match(mail.text, /In a.txt, line 1:\n\n {4}Say a thing.*\n\n> <img src=x> @stranger @bob\n> Bcc/);
  assert.ok(!mail.html.includes('<img') && !mail.headers.has('bcc'));

  const vote = await comment(bob, { rev: head, vote: 'rejected' });
  assert.deepEqual(vote.readers, ['ann']);
  assert.match(vote.ann.subject, /^\[Not approved: Comment\] site changeset/);
  assert.deepEqual((await comment(ann, { rev: root, text: 'By nobody known' })).readers, ['cy']);
});

test('rights and wishes are checked again when a mail has had to wait', async () => {
  await smtp.stop();
  await rpc('comment.create', { repo, rev: head, text: 'For @cy too' });
  await until(async () => (await rpc('mail.getStatus')).waiting === 3, 'three mails to wait');
  await rpc('repo.grant', { repo, user: 'ann', level: 'none' });
  await rpc('mail.updatePreferences', { mentions: false }, cy);
  await smtp.restart();
  await rpc('mail.retry');
  assert.deepEqual((await mailed()).readers, ['bob']);
  await rpc('repo.grant', { repo, user: 'ann', level: 'write' });
  await rpc('mail.updatePreferences', { mentions: true, comments: false }, cy);
});

test('a pull request is one thread, from the invitation to the merge', async () => {
  const request = { repo, base: 'main', head: 'topic', title: 'Talk', description: 'Also @cy, @stranger' };
  const { id } = await rpc('pullRequest.create', { ...request, reviewers: ['ann'] }, bob);
  const heading = `site PR #${id} "Talk" from topic by bob`;
  function expect(mails, readers, label, type) {
    assert.deepEqual(mails.readers, readers);
    for (const { subject, references, headers } of readers.map((name) => mails[name])) {
      assert.deepEqual([subject, references], [`[${label}] ${heading}`, `<site-pr-${id}@code.example.com>`]);
      assert.equal(headers.get('x-kallithea-notification-type'), type);
    }
    return mails;
  }
  const opened = expect(await mailed(), ['ann', 'bob', 'cy'], 'Review', 'pull_request');
  assert.match(opened.ann.text, /^bob asks you to review pull request/);
  assert.match(opened.cy.text, /^bob mentioned you in pull request/);

  await rpc('pullRequest.update', { repo, id, description: 'Still @cy' }, bob);
  assert.deepEqual((await mailed()).readers, []);
  const on = { pullRequestId: id };
  expect(await comment(cy, { ...on, text: 'Hm' }), ['ann', 'bob'], 'Comment', 'pull_request_comment');
  // cy has commented, but wants only mentions.
  expect(
    await comment(ann, { ...on, vote: 'approved' }),
    ['bob'],
    'Approved: Comment',
    'pull_request_comment',
  );

  await push('topic', 'Say more', 'bob');
  await until(async () => (await rpc('pullRequest.get', { repo, id })).iterations[1], 'the next iteration');
  expect(await mailed(), ['ann'], 'Review', 'pull_request');
  const { head: newest, targetHead } = await rpc('pullRequest.checkMerge', { repo, id }, ann);
  await rpc('pullRequest.merge', { repo, id, head: newest, targetHead }, ann);
  expect(await mailed(), ['bob'], 'Merged', 'pull_request');
});

test('closing is mailed only with a text or a vote', async () => {
  await push('topic', 'Say too much', 'bob');
  const closed = async (params) => {
    const { id } = await rpc('pullRequest.create', { repo, base: 'main', head: 'topic' }, bob);
    return comment(undefined, { pullRequestId: id, close: true, ...params });
  };
  assert.deepEqual((await closed({})).readers, []);
  assert.match(
    (await closed({ vote: 'rejected' })).bob.subject,
    /^\[Not approved, Closing: Comment\] site PR/,
  );
});

test('a draft asks nobody until it is ready, and a review of three comments is one mail', async () => {
  await push('topic', 'Say it at last', 'bob');
  const { id } = await rpc(
    'pullRequest.create',
    { repo, base: 'main', head: 'topic', reviewers: ['ann'], draft: true },
    bob,
  );
  assert.deepEqual((await mailed()).readers, []);
  await rpc('pullRequest.update', { repo, id, draft: false }, bob);
  assert.match((await mailed()).ann.text, /asks you to review/);

  const comments = ['First', 'Second', 'Third'].map((text) => ({ path: 'a.txt', line: 'n1', text }));
  await rpc(
    'comment.createReview',
    { repo, pullRequestId: id, comments, text: 'Overall', vote: 'rejected' },
    ann,
  );
  const { readers, bob: mail } = await mailed();
  assert.deepEqual(readers, ['bob']);
  assert.match(mail.text, /reviewed .*Not approved.*> Overall.*> First.*> Second.*> Third/s);
});
