import assert from 'node:assert/strict';
import { test } from 'node:test';
import { workingCopy } from '../daemon/features/changing/remotes/support.ts';
import {
  answer,
  assertAccessible,
  assertFitsPhone,
  fill,
  follow,
  openPage,
  press,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { heading, save } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const ann = await daemon.createUser('ann');

test('a gist is made, edited past a change made meanwhile, and deleted', async () => {
  const page = await openPage(daemon, '_admin/gists/new', ann);
  await fill(page, { Description: '<b>Notes</b>', 'Name of file 1': 'a.md', 'Content of file 1': '# Hello' });
  await press(page, 'Add a file');
  await save(page, { 'Content of file 2': 'one', Expires: 'In a day' }, 'Create gist');
  await page.getByRole('heading', { name: 'Hello' }).waitFor();
  await sees(page, '<b>Notes</b>');
  await assertAccessible(page);
  await assertFitsPhone(page);

  const [{ accessId: gist, type, expiresAt }] = (await rpc('user.listGists', {}, ann)).items;
  assert.equal(type, 'private');
  await follow(page, 'Edit');
  await fill(page, { 'Content of file 2': 'mine' });
  await rpc('gist.update', { gist, files: [{ name: 'theirs.txt', text: 'theirs' }] });
  await sees(page, 'admin has changed this gist since you opened it.');
  assert.match(await submit(page, 'Save gist'), /changed meanwhile/);
  await save(page, {}, 'Save gist');
  await heading(page, /a\.md/);
  const saved = await rpc('gist.open', { gist });
  assert.deepEqual(saved.files, [
    { name: 'a.md', text: '# Hello' },
    { name: 'gistfile2.txt', text: 'mine' },
  ]);
  assert.deepEqual([saved.gist.latest.number, saved.gist.expiresAt], [2, expiresAt]);

  await visit(page, '_admin/gists?private=1');
  await follow(page, 'a.md');
  await press(page, 'Delete');
  await answer(page, 'Delete gist');
  await sees(page, 'No gists here yet');
  await visit(page, `_admin/gists/${gist}`);
  await heading(page, 'Not found');
});

test('a push to a followed repository appears in the journal, and leads to its changeset', async () => {
  const copy = await workingCopy('git', await daemon.createRepo('site', 'git'));
  const page = await openPage(daemon, 'site/followers', ann);
  await press(page, 'Follow');
  await page.getByRole('cell', { name: 'ann' }).waitFor();
  await visit(page, '_admin/journal');
  const hash = await copy.commit('first-file');
  await sees(page, 'admin pushed to site');
  await assertAccessible(page, 'dark');
  await assertFitsPhone(page);
  await follow(page, hash.slice(0, 12));
  await sees(page, 'first-file');
  await visit(page, '_admin/my_account/watched');
  await press(page, 'Unfollow site');
  await sees(page, 'You follow no repository');
});
