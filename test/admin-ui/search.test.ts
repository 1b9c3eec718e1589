import assert from 'node:assert/strict';
import { test } from 'node:test';
import { folderWith, systems } from '../daemon/features/changing/edit/support.ts';
import {
  assertAccessible,
  assertFitsPhone,
  fill,
  openPage,
  press,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';

const daemon = await startDaemon({ search_delay: '0.05s' });
const files = { 'a #1.html': `first\n<img src=x onerror=alert(1)> Needle ${'wide'.repeat(50)}\n` };
await systems[0]!.seed(folderWith(files), await daemon.createRepo('team/site', 'git'));

test('a search shows marked text that links to its line, and an administrator rebuilds the index', async () => {
  const page = await openPage(daemon, '_admin/search/team/site?q=%22needle&type=content');
  await sees(page, /never closed/);
  assert.equal(new URL(page.url()).pathname, '/team/site/search');
  await fill(page, { 'Search this repository': 'needle' });
  await press(page, 'Search');
  const line = page.getByRole('link', { name: /<img src=x onerror=alert\(1\)> Needle/ });
  assert.equal(await line.locator('mark').innerText(), 'Needle');
  await assertAccessible(page);
  await assertFitsPhone(page);
  await line.click();
  assert.match(await page.locator('tr.marked').innerText(), /^2\s+<img/);

  await visit(page, '_admin/search?q=seed&type=commit');
  await sees(page, 'Tester <tester@example.com>');
  await visit(page, '_admin/settings/search');
  await sees(page, '1 of 1 up to date');
  assert.equal(await submit(page, 'Update the index', { 'Build it from scratch': true }), '');
  await sees(page, 'The index has been updated.');
});
