import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TOTP } from 'otpauth';
import {
  answer,
  assertAccessible,
  fill,
  gone,
  openPage,
  press,
  region,
  row,
  sees,
  visit,
} from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { heading, signIn } from './support.ts';

// Browsers offer no passkeys at an IP address.
const daemon = await startDaemon(
  { require_second_factor: 'all', url_prefix: '/code' },
  { reach: async (url) => `${url.replace('127.0.0.1', 'localhost').replace(/\/code$/, '')}/code` },
);

/** Chromium's virtual authenticator. */
async function plugIn(page, options) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send('WebAuthn.enable');
  await devtools.send('WebAuthn.addVirtualAuthenticator', { options: { protocol: 'ctap2', ...options } });
}

async function enrol(name, options) {
  const user = await daemon.createUser(name);
  const page = await openPage(daemon, '_admin/login', null, { fresh: true });
  await plugIn(page, options);
  await signIn(page, user);
  await sees(page, 'This server demands a second factor');
  await press(page, 'New passkey');
  await answer(page, 'Add passkey', { Name: 'Laptop', 'Your password': user.password });
  await sees(page.getByRole('dialog'), 'Your recovery codes');
  await press(page, 'Done');
  await row(page, 'Laptop').waitFor();
  return { user, page };
}

async function signOut(page) {
  await visit(page, '_admin/logout');
  await press(page.getByRole('main'), 'Sign out');
  await heading(page, /Sign in/);
}

test('a user who must have a second factor adds a passkey, signs in with it alone, and changes to an app', async () => {
  const { user, page } = await enrol('ann', {
    transport: 'internal',
    hasResidentKey: true,
    hasUserVerification: true,
    isUserVerified: true,
  });
  await assertAccessible(page);
  await signOut(page);
  await press(page, 'Sign in with a passkey');
  await heading(page, 'Repositories');

  await visit(page, '_admin/my_account/second_factor');
  await sees(row(page, 'Laptop'), '127.0.0.1');
  await press(page, 'Set up');
  const secret = await page.getByRole('dialog').locator('code').innerText();
  await fill(page.getByRole('dialog'), {
    Code: new TOTP({ secret }).generate(),
    'Your password': user.password,
  });
  await press(page, 'Switch on');
  await press(page, 'Done');
  await sees(region(page, 'Authenticator app'), 'On');
  await press(page, 'Remove Laptop');
  await answer(page, 'Remove passkey');
  await gone(row(page, 'Laptop'));
  const { hasApp, passkeyCount } = await daemon.rpc('secondFactor.get', { user: 'ann' });
  assert.deepEqual([hasApp, passkeyCount], [true, 0]);
});

test('a security key without a PIN works after the password', async () => {
  const { user, page } = await enrol('bob', { protocol: 'u2f', transport: 'usb' });
  await signOut(page);
  await signIn(page, user);
  await press(page, 'Use a passkey');
  await heading(page, 'Repositories');
});
