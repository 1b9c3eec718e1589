import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, renameSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { SmtpClient } from '../../../../../daemon/features/events/mail/smtp.ts';
import { DataFolder } from '../../../../../daemon/base/store/data-folder.ts';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { resetLinkOf, startSmtp } from '../../../../support/smtp.ts';
import { openStore } from '../../../../support/store.ts';

const account = { username: 'faliro', password: 'smtp-pass-word' };
const smtp = await startSmtp({ security: 'starttls', account });
const settings = {
  ...smtp.settings,
  app_email_from: 'Code <code@example.com>',
  email_prefix: '[code]',
  mail_retry_delay: '0.02s',
  mail_attempts: 3,
  email_to: 'ops@example.com',
  error_email_from: 'alarm@example.com',
  log_level: 'debug',
};
const browserSecret = 'a-secret-of-the-browser';

let daemon = await startDaemon();

const queued = async () => (await daemon.rpc('mail.list')).items;
const emptied = () => until(async () => (await queued()).length === 0, 'the queue to empty');
const failed = (to) =>
  until(async () => (await queued()).find((mail) => mail.to === to && mail.state === 'failed'), 'a failure');

/** Causes one mail, to `<username>@example.com`. */
async function activate(username) {
  await daemon.rpc('user.create', { username, email: `${username}@example.com`, active: false });
  await daemon.rpc('user.update', { user: username, active: true });
}

async function restart(signal?) {
  await daemon.stop(signal);
  daemon = await startDaemon(settings, { dataDir: daemon.dataDir });
}

test('without a server there is no mail, and the past is not mailed once there is one', async () => {
  await activate('early');
  assert.equal((await daemon.rpc('mail.getStatus')).server, null);
  await refused(daemon.rpc('mail.sendTest', { email: 'a@example.com' }), 'unavailable', /smtp_server/);
  const reset = { email: 'early@example.com', browserSecret };
  await refused(daemon.rpc('account.requestPasswordReset', reset, null), 'unavailable', /sends no mail/);

  await restart();
  await activate('late');
  const mail = await smtp.take('late@example.com');
  assert.deepEqual(smtp.inbox, []);
  assert.equal(mail.subject, '[code] Your account is active');
  assert.deepEqual(mail.from.value, [{ name: 'Code', address: 'code@example.com' }]);
  assert.deepEqual([mail.secure, mail.user, mail.sender], [true, 'faliro', 'code@example.com']);
  assert.equal(mail.headers.get('auto-submitted'), 'auto-generated');
  for (const body of [mail.text, mail.html]) assert.ok(body.includes(`${daemon.url}/_admin/login`));
});

test("the test mail shows the server's answer, and the status no password", async () => {
  const sendTo = (email) => daemon.rpc('mail.sendTest', { email });
  assert.deepEqual(await sendTo('me@example.com'), { accepted: true, answer: '250 queued for the test' });
  await smtp.take('me@example.com', /test email/);
  // The refusal quotes this address, as a spam filter might a reset link.
  const nobody = `${'0a'.repeat(16)}@example.com`;
  smtp.refusals.set(nobody, 550);
  assert.deepEqual(await sendTo(nobody), { accepted: false, answer: '550 not for ***@example.com' });
  await refused(sendTo('a@example.com\r\nBcc: b@example.com'), 'invalid_input');

  const status = await daemon.rpc('mail.getStatus');
  assert.deepEqual([status.server.security, status.server.hasPassword], ['starttls', true]);
  assert.ok(!JSON.stringify(status).includes(account.password));
});

test('a refusal is final, a deferral is retried for a while, and neither holds up other mail', async () => {
  const triesFor = (address) => smtp.tries.filter((tried) => tried === address).length;
  smtp.refusals.set('gone@example.com', 550).set('full@example.com', 452);
  for (const username of ['gone', 'full', 'fine']) await activate(username);
  await smtp.take('fine@example.com');
  const [gone, full] = [await failed('gone@example.com'), await failed('full@example.com')];
  assert.deepEqual([triesFor(gone.to), triesFor(full.to)], [1, 3]);
  assert.match(gone.lastAnswer, /550 not for gone/);
  const { items } = await daemon.rpc('journal.list');
  assert.equal(items.filter(({ type }) => type === 'mail.gaveUp').length, 2);

  smtp.refusals.clear();
  await daemon.rpc('mail.retry', { id: full.id });
  await daemon.rpc('mail.discard', { id: gone.id });
  await smtp.take('full@example.com');
  await emptied();
  await refused(daemon.rpc('mail.retry', { id: gone.id }), 'not_found');
  assert.deepEqual(smtp.inbox, []);
});

test('mail outlasts a dead server and a killed daemon, and its token is nowhere in clear', async () => {
  await smtp.stop();
  await activate('patient');
  await daemon.rpc('account.requestPasswordReset', { email: 'late@example.com', browserSecret }, null);
  const failures = () => daemon.log().filter(({ result }) => result === 'unreachable').length;
  await until(() => failures() > 2 * settings.mail_attempts, 'more tries than a deferral would get');
  const { waiting, outage } = await daemon.rpc('mail.getStatus');
  assert.equal(waiting, 2);
  assert.match(outage.message, /ECONNREFUSED/);
  const shown = JSON.stringify([await queued(), await daemon.rpc('journal.list'), daemon.output]);

  await daemon.stop('SIGKILL');
  const stored = readFileSync(join(new DataFolder(daemon.dataDir).storeDir, 'data.mdb'), 'latin1');
  await smtp.restart();
  await restart();
  await smtp.take('patient@example.com');
  const { params } = resetLinkOf(await smtp.take('late@example.com'));
  await emptied();
  assert.deepEqual(smtp.inbox, []);
  assert.ok(stored.includes('Password reset link'));
  for (const text of [shown, stored]) assert.ok(!text.includes(params.token));
  await daemon.rpc('account.resetPassword', { ...params, browserSecret, password: 'a new one' }, null);
  await smtp.take('late@example.com', /notification/);
});

test('errors go to email_to: one at once, the others together, and none with its message', async () => {
  const folder = join(daemon.dataDir, 'repos');
  const fail = () => daemon.rpc('site.getSystemInfo').catch(({ message }) => /id (\w+)/.exec(message)![1]);
  renameSync(folder, `${folder}.away`);
  smtp.refusals.set('ops@example.com', 550);
  const id = await fail();
  const refusedMail = await failed('ops@example.com');
  smtp.refusals.clear();
  await daemon.rpc('mail.retry', { id: refusedMail.id });
  const first = await smtp.take('ops@example.com');
  assert.deepEqual(
    [first.subject, first.sender],
    ['[code] Server error: internal error', 'alarm@example.com'],
  );
  assert.match(first.text, new RegExp(`Id in the log: ${id}\nType: ENOENT`));
  assert.ok(daemon.output.stderr.includes(`statfs '${folder}'`) && !first.text.includes(folder));

  // The refusal is not among them: a mail that fails must not cause the next one.
  for (let count = 0; count < 12; count++) await fail();
  await emptied();
  await daemon.stop();
  const store = openStore(new DataFolder(daemon.dataDir).storeDir);
  const [digest, ...others] = store.collection<any>('outbox', {}).all();
  assert.deepEqual([digest.subject, others], ['[code] Server error: internal error, and 11 more', []]);
  assert.ok(digest.nextAttemptAt >= first.date.getTime() + 9 * 60_000);
  assert.deepEqual(smtp.inbox, []);
});

function sendWith(given, stop = new AbortController()) {
  const client = new SmtpClient({ smtp_timeout: 60_000, ...given }, stop.signal);
  const message: any = { kind: 'test', subject: 'Hello', references: [], date: 0, text: 'a', html: 'a' };
  const from = { name: '', address: 'from@example.com' };
  return client.send(from, 'to@example.com', message).finally(() => client.quit());
}

test('TLS is checked and never silently dropped, and wrong settings cost no mail', async () => {
  const [plain, secure] = [await startSmtp(), await startSmtp({ security: 'tls', account })];
  assert.equal((await sendWith({ ...secure.settings, smtp_auth: 'LOGIN' })).result, 'sent');
  plain.refusals.set('from@example.com', 553);
  for (const [given, result, answer] of [
    [{ ...smtp.settings, smtp_ca_file: '' }, 'unreachable', /self.signed/],
    [{ ...plain.settings, smtp_use_tls: true }, 'unreachable', /STARTTLS/],
    [{ ...smtp.settings, smtp_password: 'mistyped' }, 'unreachable', /535 wrong password \*\*\*$/],
    [{ ...smtp.settings, smtp_username: '' }, 'deferred', /530/],
    [plain.settings, 'deferred', /553/],
  ] as const) {
    const outcome = await sendWith(given);
    assert.match(outcome.answer, answer);
    assert.equal(outcome.result, result, outcome.answer);
  }
});

test('a server that never answers runs into the timeout, and does not hold up a stop', async (t) => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  t.after(() => silent.close());
  await once(silent, 'listening');
  const there = { smtp_server: '127.0.0.1', smtp_port: (silent.address() as any).port };
  const stop = new AbortController();
  silent.once('connection', () => stop.abort());
  assert.equal((await sendWith({ ...there, smtp_timeout: 3600_000 }, stop)).result, 'unreachable');
  assert.equal((await sendWith({ ...there, smtp_timeout: 20 })).result, 'unreachable');
});
