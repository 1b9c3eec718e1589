import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serveHttp, workingCopy } from '../daemon/features/changing/remotes/support.ts';
import {
  answer,
  assertAccessible,
  assertFitsPhone,
  openPage,
  press,
  region,
  sees,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { heading, save } from './support.ts';

/** As markup it would make an element. It is one long word, which must wrap on a phone. */
const MARKUP = `<blink/id="x"'>&amp;${'w'.repeat(50)}</blink>`;

const daemon = await startDaemon({
  outbound_allow: '127.0.0.1',
  allow_custom_hooks_settings: true,
  registration: 'approved',
});
const { rpc } = daemon;
const user = await daemon.createUser('member');
const userGroup = await rpc('userGroup.create', { name: 'crew' });
await rpc('userGroup.addMember', { userGroup: 'crew', user: 'member' });
await rpc('repoGroup.create', { name: 'team' });
await rpc('site.updateSettings', { values: { repository_fields: 'true', stylify_metalabels: 'true' } });
await (await workingCopy('git', await daemon.createRepo('site', 'git'))).commit(MARKUP.replaceAll('/', ' '));
await rpc('repo.fork', { repo: 'site', name: 'team/fork' });
await rpc('repo.lock', { repo: 'team/fork' });
await daemon.createRepo('empty', 'hg', { private: true });
await daemon.createRepo('old', 'git');
await rpc('repo.delete', { repo: 'old' });
const receiver = await serveHttp((_, response) => response.end(MARKUP));

async function assertNoMarkup(page) {
  assert.equal(await page.locator('blink').count(), 0, `markup took effect on ${page.url()}`);
}

test('markup in every free text field stays text', async () => {
  const page = await openPage(daemon, '_admin/settings/global');
  async function showsAsText(path?: string) {
    if (path !== undefined) await visit(page, path);
    await sees(page.getByRole('main'), MARKUP);
    await assertNoMarkup(page);
  }
  async function add(path: string, opener: string, action: string, labels: string[], more = {}) {
    await visit(page, path);
    await press(page, opener);
    await answer(page, action, { ...Object.fromEntries(labels.map((label) => [label, MARKUP])), ...more });
    await showsAsText();
  }

  await save(region(page, 'Names'), { 'Name of the site': MARKUP, 'Form of clone URLs': `${MARKUP}/{repo}` });
  await sees(page.getByRole('banner'), MARKUP);
  await showsAsText('empty');
  await visit(page, `_admin/users/${user.id}/edit`);
  await save(page, { 'First name': MARKUP, 'Last name': MARKUP });
  await showsAsText('_admin/users');
  await visit(page, `_admin/user_groups/${userGroup.id}/edit`);
  await save(page, { Description: MARKUP });
  await showsAsText('_admin/user_groups');
  await visit(page, '_admin/repo_groups/team/edit');
  await save(page, { Description: MARKUP });
  await showsAsText('team');
  await visit(page, 'site/settings');
  await save(page, { Description: `${MARKUP} [see => javascript:alert(1)] [lang => ${MARKUP}] [stale]` });
  await showsAsText('site');
  assert.equal(await page.locator('a[href^=javascript]').count(), 0);

  await add('site/settings/fields', 'New field', 'Add field', ['Label', 'Description', 'Value'], {
    Key: 'note',
  });
  await add('site/locks', 'Lock a file', 'Lock', ['Path']);
  await add('site/settings/hooks', 'New hook', 'Add hook', ['Command'], { Name: 'check' });
  await add('site/settings/branches', 'New rule', 'Protect', ['Branch']);
  await add('site/settings/webhooks', 'New webhook', 'Add webhook', ['Description'], { URL: receiver });
  await press(page, 'Send a test');
  await sees(page, 'Delivered');
  await press(page, 'Details');
  await sees(page.getByRole('dialog'), MARKUP);
  await add('_admin/my_account/api_keys', 'New key', 'Create key', ['What it is for']);
  await showsAsText(`?filter=${encodeURIComponent(MARKUP)}`);
});

const below = (base: string, paths: string) => paths.split(' ').map((path) => `${base}/${path}`);

/** A path, then the button that opens a dialog on it, if any. */
const views = [
  ...' team empty about nowhere team/fork _admin'.split(' '),
  ...below('site', ' fork forks branches locks'),
  ...below('site/settings', ' permissions branches advanced/locking remote webhooks webhooks?webhook=1'),
  ...below('site/settings', 'hooks quota fields journal advanced large_files?unused=1 mirrors'),
  ...below('_admin/my_account', ' password emails api_keys perms jobs'),
  ...below('_admin', 'pushes create_repository logout users users/new user_groups user_groups/new repos'),
  ...below('_admin', 'permissions permissions/ips permissions/perms repo_groups repo_groups/new defaults'),
  ...below('_admin', 'locks quotas deleted webhooks jobs import cluster'),
  ...below('_admin/settings', 'mapping global hooks system'),
  ...below(`_admin/users/${user.id}/edit`, ' permissions ips'),
  ...below(`_admin/user_groups/${userGroup.id}/edit`, ' members perms default_perms'),
  ...below('_admin/repo_groups/team/edit', ' permissions'),
  'site/pull-request/new',
  'my_pullrequests',
  ...below('_admin', 'auth auth?method=ldap settings/email upkeep'),
  '_admin/my_account/second_factor|Set up',
  '_admin/my_account/ssh_keys',
  '|Go to…',
  '|Account of admin',
  'site/settings/permissions|Add user',
  'site/settings/branches|New rule',
  'site/settings/webhooks|New webhook',
  'site/settings/hooks|New hook',
  'site/settings/advanced|Delete repository',
];

test('every page is accessible, in light and dark by turns, and fits a phone', async () => {
  const page = await openPage(daemon, '');
  for (const [index, view] of views.entries()) {
    const [path, opener] = view.split('|');
    await visit(page, path);
    if (opener) await press(page, opener);
    if (opener) await page.locator('dialog[open], :popover-open').waitFor();
    assert.deepEqual(await page.getByRole('alert').allInnerTexts(), [], view);
    assert.equal((await page.title()).startsWith('Not found'), path === 'nowhere', view);
    await assertNoMarkup(page);
    await assertAccessible(page, index % 2 ? 'dark' : 'light');
    await assertFitsPhone(page);
    await page.keyboard.press('Escape');
  }
});

test('the pages of visitors too', async () => {
  const page = await openPage(daemon, '_admin/login', null);
  await assertAccessible(page);
  await assertFitsPhone(page);
  await visit(page, '_admin/register');
  await sees(page, 'has to approve');
  await assertAccessible(page, 'dark');
  await assertFitsPhone(page);
});

test('a page that cannot load says why, and recovers', async () => {
  const page = await openPage(daemon, '', user, { tolerate: /WebSocket|ERR_INTERNET_DISCONNECTED/ });
  await visit(page, 'team');
  await page.context().setOffline(true);
  await visit(page, 'site');
  await heading(page, 'This page did not load');
  await sees(page, 'The server cannot be reached.');
  await page.context().setOffline(false);
  // The button is gone already if the socket has just come back.
  await page.evaluate(`document.querySelector('[role=alert] button')?.click()`);
  await heading(page, /site/);
});
