import assert from 'node:assert/strict';
import { test } from 'node:test';
import { pushOversized } from '../daemon/features/reading/browse/oversized.ts';
import { assertFitsPhone, follow, gone, openPage, press, row, sees, visit } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { git } from '../support/run.ts';

const daemon = await startDaemon();
await pushOversized(daemon, 'git', 'big');

test('pages say what is cut, and lead to more of it', async () => {
  const page = await openPage(daemon, 'big/changelog');
  await sees(page, '+1,194');
  await follow(page, 'The message goes on');
  await sees(page, 'This message is cut off. The patch has all of it.');
  await assertFitsPhone(page);
  await press(page, 'Show more of it');
  await gone(page.getByText('This message is cut off.'));
  await page.locator('pre.message').waitFor();
  assert.equal((await page.locator('pre.message').textContent())!.length, 100_000);

  await visit(page, 'big/changeset/0');
  await follow(page, 'All its refs');
  await row(page, 'release-9').waitFor();
  assert.equal(await row(page, 'Huge needle').count(), 0);
});

test('the journal counts repeated pulls', async () => {
  for (const _ of [1, 2])
    await git(tempFolder(), 'clone', '--bare', '--depth=1', daemon.repoUrl('big', null), '.');
  await sees(await openPage(daemon, '_admin'), /2 times, until/);
});
