import assert from 'node:assert/strict';
import { test } from 'node:test';
import { follow, gone, openPage, press, row, sees, submit, visit } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { resetLinkOf, startSmtp } from '../support/smtp.ts';

const smtp = await startSmtp();
const daemon = await startDaemon({ ...smtp.settings, registration: 'approved' });

test('a visitor registers, is let in, resets their password and opts out', async () => {
  const email = 'ann@example.com';
  const page = await openPage(daemon, '_admin/register', null);
  const profile = { 'User name': 'ann', 'E-mail address': email, Password: 'forgotten' };
  assert.match(await submit(page, 'Create account', { ...profile, 'Repeat it': 'another' }), /differ/);
  await submit(page, 'Create account', { 'Repeat it': 'forgotten' });
  await sees(page, 'Your account waits for an administrator');
  await daemon.rpc('user.update', { user: 'ann', active: true });

  await follow(page, 'Back to signing in');
  await visit(page, '_admin/password_reset');
  await submit(page, 'Send the mail', { 'E-mail address': email });
  const { url } = resetLinkOf(await smtp.take(email, /reset link/));
  const chosen = { 'New password': 'remembered', 'Repeat it': 'remembered' };
  assert.match(await submit(page, 'Set password', { ...chosen, 'Code from the mail': '1234' }), /wrong/);

  // The link opens another tab of the same browser.
  const tab = await openPage(daemon, url.pathname.slice(1) + url.search, null);
  assert.equal(await submit(tab, 'Set password', chosen), '');
  await submit(tab, 'Sign in', { 'User name or e-mail address': 'ann', Password: 'remembered' });
  await visit(tab, '_admin/my_account/notifications');
  await submit(tab, 'Save', { Mentions: false });
  const { mentions, comments } = await daemon.rpc('mail.getPreferences', { user: 'ann' });
  assert.deepEqual([mentions, comments], [false, true]);
});

test("an administrator sees the SMTP server's answers, and sends a refused mail again", async () => {
  const email = 'bob@example.com';
  smtp.refusals.set(email, 550);
  await daemon.rpc('account.register', { username: 'bob', email, password: 'secret' }, null);
  await daemon.rpc('user.update', { user: 'bob', active: true });
  const page = await openPage(daemon, '_admin/settings/email');
  await submit(page, 'Send test mail', { 'Send to': 'me@example.com' });
  await sees(page, '250 queued for the test');
  await sees(row(page, email), `550 not for ${email}`);
  smtp.refusals.clear();
  await press(page, `Retry the mail to ${email}`);
  await smtp.take(email, /active/);
  await gone(row(page, email));
});
