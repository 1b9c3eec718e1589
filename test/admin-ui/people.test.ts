import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { workingCopy } from '../daemon/features/changing/remotes/support.ts';
import {
  answer,
  field,
  fill,
  follow,
  gone,
  openPage,
  press,
  region,
  row,
  sees,
  submit,
  visit,
} from '../support/browser.ts';
import { admin, startDaemon } from '../support/daemon.ts';
import { namesOf } from '../support/refusal.ts';
import { assertHas, heading, save, signIn } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const reader = await daemon.createUser('reader');
await daemon.createRepo('secret', 'git', { private: true });

describe('signing in', () => {
  test('a private page asks for it, explains a wrong password, and then opens', async () => {
    const page = await openPage(daemon, 'secret/settings?x=1', null, { fresh: true });
    assert.match(await signIn(page, { ...admin, password: 'wrong' }), /password/);
    assert.equal(await field(page, 'User name or e-mail address').inputValue(), 'admin');
    await signIn(page, admin);
    await region(page, 'General').waitFor();
    assert.equal(page.url(), `${daemon.url}/secret/settings?x=1`);

    await press(page, 'Account of admin');
    await press(page, 'Sign out');
    await heading(page, /Sign in/);
    await page.goto('secret');
    await heading(page, /Sign in/);
  });

  test('a private raw file asks for it too, and then opens', async () => {
    await (await workingCopy('git', daemon.repoUrl('secret'))).commit('notes.txt', 'for members');
    const page = await openPage(daemon, 'secret/raw/tip/notes.txt', null, { fresh: true });
    await fill(page, { 'User name or e-mail address': admin.username, Password: admin.password });
    await press(page, 'Sign in');
    await sees(page, 'for members');
  });

  test('came_from cannot lead to another site', async () => {
    const page = await openPage(daemon, '', reader);
    const elsewhere = daemon.url.replace('127.0.0.1', '127.0.0.2');
    for (const target of [`${elsewhere}/x`, `${elsewhere.slice(5)}/x`, `/\\${elsewhere.slice(7)}/x`]) {
      await visit(page, `_admin/login?came_from=${encodeURIComponent(target)}`);
      await page.waitForURL(`${daemon.url}/`);
    }
  });

  test('an open page asks for it again when the account is made inactive', async () => {
    const leaver = await daemon.createUser('leaver');
    const page = await openPage(daemon, '_admin/my_account', leaver);
    await rpc('user.update', { user: leaver.id, active: false });
    await heading(page, /Sign in/);
  });
});

describe('my account', () => {
  test('profile, addresses and password', async () => {
    const me = await daemon.createUser('changer');
    const page = await openPage(daemon, '_admin/my_account', me);
    await save(page, { 'First name': 'First', 'Last name': 'Last' });
    await follow(page, 'E-mail addresses');
    for (const name of ['kept', 'dropped'])
      await save(page, { 'Another address': `${name}@example.com` }, 'Add address');
    await press(page, 'Remove dropped@example.com');
    await answer(page, 'Remove address');
    await gone(row(page, 'dropped@'));
    assertHas(await rpc('user.get', {}, me), { firstName: 'First', extraEmails: ['kept@example.com'] });

    await follow(page, 'Password');
    const form = region(page, 'Password');
    const typed = { 'Current password': 'wrong', 'New password': 'a new one', 'Repeat it': 'another' };
    assert.match(await submit(form, 'Change password', typed), /differ/);
    assert.match(await submit(form, 'Change password', { 'Repeat it': 'a new one' }), /password/);
    assert.equal(await field(form, 'Current password').getAttribute('aria-invalid'), 'true');
    await save(form, { 'Current password': me.password }, 'Change password');
    await sees(page, 'Password changed');
    await page.reload();
    await heading(page, 'My account');
    await rpc('session.signIn', { username: 'changer', password: 'a new one' }, null);
  });

  test('an API key shows once, works, and stops working when deleted', async () => {
    const page = await openPage(daemon, '_admin/my_account/api_keys', reader);
    await press(page, 'New key');
    await answer(page, 'Create key', { 'What it is for': 'builds', Expires: 'In a day' });
    const key = await page.getByRole('dialog').getByRole('code').innerText();
    await answer(page, 'Done');
    assert.equal((await rpc('user.get', {}, { key })).username, 'reader');
    await sees(row(page, 'builds'), /in (1 day|24 hours)/);
    await press(page, 'Delete builds');
    await answer(page, 'Delete key');
    await assert.rejects(rpc('user.get', {}, { key }), { code: 'unauthenticated' });
  });

  test("administrators' pages say so to other users", async () => {
    const page = await openPage(daemon, '_admin/users', reader);
    await sees(page, 'Only administrators may see this page.');
    await visit(page, 'secret');
    await heading(page, 'Not found');
  });
});

describe('users and groups', () => {
  test("the server's message shows at its field, and what was typed stays", async () => {
    const page = await openPage(daemon, '_admin/users/new');
    const typed = { 'User name': 'reader', 'E-mail address': 'new@example.com', 'First name': 'Kept' };
    assert.match(await submit(page, 'Create user', typed), /reader/);
    await page.locator('[aria-invalid=true]:focus').and(field(page, 'User name')).waitFor();
    for (const [label, value] of Object.entries(typed))
      assert.equal(await field(page, label).inputValue(), value);
  });

  test('a user is created, changed and deleted', async () => {
    const page = await openPage(daemon, '_admin/users');
    await follow(page.getByRole('main'), 'New user');
    await save(page, { 'User name': 'temp', 'E-mail address': 'temp@example.com' }, 'Create user');
    await heading(page, /temp/);
    await save(region(page, 'Profile'), { Active: false });
    await heading(page, /Inactive/);
    await save(page, { 'New password': 'long enough' }, 'Set password');
    await follow(page, 'Permissions');
    await page.getByRole('group', { name: 'Fork repositories' }).getByLabel('No').check();
    await save(page, {}, 'Save rights');
    await sees(page.getByRole('dialog'), 'The right to fork repositories stays: everyone has it');
    await press(page, 'Done');
    await follow(page, 'Networks');
    assert.match(await submit(page, 'Save networks', { 'Addresses and networks': 'nonsense' }), /network/);
    await save(page, { 'Addresses and networks': '10.0.0.0/8' }, 'Save networks');
    const stored = await rpc('user.get', { user: 'temp' });
    assertHas(stored, { active: false, rights: { fork: false }, networks: ['10.0.0.0/8'] });

    await follow(page, 'Profile');
    await press(page, 'Delete user');
    assert.match(await submit(page.getByRole('dialog'), 'Delete user'), /not the name/);
    await answer(page, 'Delete user', { 'Type temp to confirm': 'temp' });
    await row(page, 'reader').waitFor();
    await gone(row(page, 'temp'));
  });

  test('a user group gets a member, gives access, and the page says why', async () => {
    const page = await openPage(daemon, '_admin/user_groups/new');
    await save(page, { Name: 'builders' }, 'Create user group');
    await fill(page, { 'User to add': 'rea' });
    await page.getByRole('option', { name: 'reader' }).click();
    await save(page, {}, 'Add member');
    await row(page, 'reader').waitFor();

    await visit(page, 'secret/settings/permissions');
    await press(page, 'Add group');
    await answer(page, 'Give access', { 'User group': 'builders', Level: 'Read' });
    await press(page, 'Change the access of builders');
    await answer(page, 'Save', { Level: 'Write' });
    await save(page, { 'User to look up': 'reader' }, 'Explain');
    await sees(row(page.getByRole('dialog'), 'Member of builders'), 'Decides');
    await answer(page, 'Close');
    const own = await openPage(daemon, '_admin/my_account/perms', reader);
    await sees(row(own, 'secret'), 'Write');

    await press(page, 'Revoke the access of builders');
    await answer(page, 'Revoke');
    await gone(row(page, 'builders'));
    await assert.rejects(rpc('repo.get', { repo: 'secret' }, reader), { code: 'not_found' });

    await visit(page, '_admin/user_groups');
    await follow(page, 'builders');
    await press(page, 'Remove reader');
    await answer(page, 'Remove member');
    await sees(page, 'No members yet');
    await follow(page, 'Settings');
    await save(page, { Name: 'makers' });
    await press(page, 'Delete user group');
    await answer(page, 'Delete user group');
    await sees(page, 'No user groups yet');
  });

  test('a repository group is created, shared with its contents, renamed and deleted', async () => {
    const page = await openPage(daemon, '');
    await follow(page, 'New group');
    await save(page, { Name: 'team', 'Pass its permissions down': false }, 'Create group');
    await sees(page, 'No repositories in this group');
    await daemon.createRepo('team/site', 'git', { private: true });
    await row(page, 'site').waitFor();

    await follow(page, 'Settings');
    await follow(page, 'Permissions');
    await press(page, 'Add user');
    await answer(page, 'Give access', {
      User: 'reader',
      Level: 'Write',
      'Apply to': 'Also everything in it',
    });
    assert.equal((await rpc('repo.get', { repo: 'team/site' }, reader)).level, 'write');

    await follow(page, 'Settings');
    await save(page, { Description: 'The crew' });
    await save(page, { Name: 'crew' }, 'Rename or move');
    await heading(page, /crew/);
    await press(page, 'Delete group');
    assert.match(await submit(page.getByRole('dialog'), 'Delete group'), /crew/);
    await rpc('repo.delete', { repo: 'crew/site' });
    await answer(page, 'Delete group');
    assert.deepEqual(namesOf(await rpc('repoGroup.list')), []);
  });

  test('default permissions decide what visitors see', async () => {
    await daemon.createRepo('open', 'git');
    const visitor = await openPage(daemon, '', null);
    await row(visitor, 'open').waitFor();
    const page = await openPage(daemon, '_admin/permissions');
    await save(page, { 'On a new repository': 'Write' }, 'Save levels');
    const changes = { 'Let visitors in without signing in': false, 'Fork repositories': false };
    await save(region(page, 'Visitors and rights'), changes);
    await heading(visitor, /Sign in/);
    const defaults = await rpc('defaults.get');
    assert.deepEqual([defaults.repoLevel, defaults.anonymous, defaults.rights.fork], ['write', false, false]);
  });
});

test('a sign-in method is switched on beside its settings, and its users are marked', async () => {
  await daemon.createUser('outsider', { externType: 'crowd' });
  const page = await openPage(daemon, '_admin/auth?method=crowd');
  await press(page, 'Switch on Crowd');
  await sees(page, /Crowd needs the name of the application in its settings to be on/);
  await rpc('signIn.updateSettings', { values: { auth_crowd_app_name: 'faliro' } });
  await press(page, 'Switch on Crowd');
  await page.getByRole('button', { name: 'Switch off Crowd' }).waitFor();
  const settings = await rpc('signIn.getSettings');
  assert.equal(settings.find(({ name }) => name === 'auth_plugins').value, 'internal,crowd');
  await visit(page, '_admin/users');
  await sees(row(page, 'outsider'), 'Crowd');
});
