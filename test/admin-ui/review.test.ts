import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { verify } from '../daemon/features/changing/remotes/support.ts';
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
import { startDaemon } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { git, hg } from '../support/run.ts';
import { heading } from './support.ts';

const daemon = await startDaemon({ git_verify: 'never' });
const [keeper, author] = [await daemon.createUser('keeper'), await daemon.createUser('author')];

const systems = {
  git: {
    mainLine: 'main',
    start: (dir) => git(dir, 'init', '-qb', 'main'),
    branch: (dir) => git(dir, 'switch', '-qc', 'topic'),
    async publish(dir, message, url) {
      await git(dir, 'add', '.');
      await git(dir, 'commit', '-qm', message);
      await git(dir, 'push', '-q', url, 'HEAD');
    },
    read: (path) => git(path, 'show', 'main:poem.txt'),
  },
  hg: {
    mainLine: 'default',
    start: (dir) => hg(dir, 'init'),
    branch: (dir) => hg(dir, 'branch', 'topic'),
    async publish(dir, message, url) {
      await hg(dir, 'commit', '-Aqm', message);
      await hg(dir, 'push', '-q', '--new-branch', url);
    },
    read: (path) => hg(path, 'cat', '-r', 'default', 'poem.txt'),
  },
};

for (const [type, system] of Object.entries(systems)) {
  test(`${type}: two users go from fork to review to merge`, async () => {
    const [target, fork] = [`${type}-poems`, `${type}-fork`];
    const dir = tempFolder();
    function publish(text, message, repo, as) {
      writeFileSync(join(dir, 'poem.txt'), `${text}\n`);
      return system.publish(dir, message, daemon.repoUrl(repo, as));
    }
    await daemon.createRepo(target, type, { owner: keeper.id });
    await system.start(dir);
    await publish('one\ntwo', 'Start', target, keeper);

    const writing = await openPage(daemon, `${target}/fork`, author);
    assert.equal(await submit(writing, 'Create fork', { Name: fork }), '');
    await heading(writing, new RegExp(fork));
    await system.branch(dir);
    await publish('one\ntwo\nthre', 'Add a line', fork, author);

    await visit(writing, `${fork}/changelog`);
    await writing
      .getByRole('checkbox', { name: /^Select/ })
      .first()
      .check();
    await follow(writing, 'New pull request');
    await sees(writing, 'thre');
    assert.deepEqual(
      await Promise.all(
        ['Review', 'For the repository', 'To go into'].map((label) => field(writing, label).inputValue()),
      ),
      ['topic', target, system.mainLine],
    );
    await submit(writing, 'Open pull request', {
      Description: 'It is **longer** <blink>now</blink>.',
      Reviewers: 'keeper',
    });
    await writing.locator('strong', { hasText: 'longer' }).waitFor();
    assert.equal(await writing.locator('blink').count(), 0);
    assert.equal(await writing.getByRole('button', { name: 'Merge…' }).count(), 0);

    const reading = await openPage(daemon, 'my_pullrequests', keeper);
    await follow(region(reading, 'Waiting for your review'), 'Add a line');
    await follow(reading, 'Files changed');
    await press(reading, 'Comment on line 3');
    await fill(reading, { 'Your comment on this line': 'A `typo`, @author', 'Your comment': 'Nearly' });
    await reading.reload();
    const thread = reading.locator('.thread');
    await press(thread, 'Preview');
    await thread.locator('code', { hasText: 'typo' }).waitFor();
    await press(thread, 'Add to review');
    await sees(thread, 'Pending');
    await submit(region(reading, 'Your review'), 'Send review', { 'Your vote': 'Not approved' });
    await thread.getByRole('button', { name: 'Resolve' }).waitFor();

    // The author's page was not touched meanwhile.
    await sees(region(writing, 'Discussion'), 'A typo, @author');
    await sees(region(writing, 'Discussion'), 'Nearly');
    await sees(region(writing, 'Reviewers'), 'Not approved');
    // A vote that was chosen for one iteration must not go to the next.
    await fill(reading, { 'Your vote': 'Approved' });
    await publish('one\ntwo\nthree', 'Mend the typo', fork, author);
    await sees(reading, 'Iteration 2 has come meanwhile');
    assert.equal(await field(reading, 'Your vote').inputValue(), '');
    await sees(region(writing, 'Discussion'), 'From iteration 1');
    await sees(region(writing, 'Reviewers'), 'Not reviewed');
    await fill(reading, { 'Compared with': 'Changes since iteration 1' });
    await sees(reading.locator('td.removed'), 'thre');
    await submit(region(reading, 'Your review'), 'Comment', { 'Your vote': 'Approved' });
    await sees(region(writing, 'Reviewers'), /^\s*Approved/);
    await follow(reading, type === 'git' ? /^Commits\s*2/ : /^Changesets\s*2/);
    await sees(reading, 'Mend the typo');
    await follow(reading, /^Discussion/);
    await assertAccessible(reading, type === 'git' ? 'light' : 'dark');
    await assertFitsPhone(reading);
    await press(reading, 'Merge…');
    await answer(reading, 'Merge');

    await sees(region(writing, 'Merging'), 'merged it');
    assert.equal(
      (await daemon.rpc('repo.get', { repo: fork })).publishing,
      type === 'hg' ? false : undefined,
    );
    assert.equal(await system.read(daemon.repoPath(target)), 'one\ntwo\nthree');
    await verify(type, daemon.repoPath(target));
  });
}

test('a changeset takes comments and votes, which its log shows', async () => {
  const page = await openPage(daemon, 'git-poems/changeset/main', keeper);
  await press(page, 'Comment on line 3');
  await submit(page.locator('.thread'), 'Add comment', { 'Your comment on this line': 'On second thought' });
  await submit(region(page, 'Discussion'), 'Comment', { 'Your vote': 'Under review' });
  await sees(page.locator('.changeset-head'), 'Under review');
  await press(page.locator('.thread'), 'Delete the comment by keeper');
  await answer(page, 'Delete comment');
  await gone(page.locator('.thread'));
  await visit(page, 'git-poems/changelog');
  await sees(page.locator('.log li').first(), 'Under review');
  await visit(page, 'git-poems/pull-request?closed=1');
  await sees(page, 'Merged');
});
