import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { loadSettings } from '../../../../../daemon/base/config/load-settings.ts';
import { MailSender } from '../../../../../daemon/features/events/mail/sender.ts';
import { ErrorReports } from '../../../../../daemon/features/events/mail/error-reports.ts';
import { Outbox } from '../../../../../daemon/features/events/mail/outbox.ts';
import { InstanceKey } from '../../../../../daemon/base/store/instance-key.ts';
import { THE_SERVER } from '../../../../../daemon/base/store/store.ts';
import { createLog } from '../../../../../daemon/base/system/log.ts';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { hg } from '../../../../support/run.ts';
import { startSmtp } from '../../../../support/smtp.ts';
import { openStore } from '../../../../support/store.ts';

const smtp = await startSmtp();

test('a backlog arrives whole, although the daemon is killed while it queues and while it sends', async () => {
  const dataDir = join(tempFolder(), 'data');
  const settings = { ...smtp.settings, mail_retry_delay: '0.1s' };
  const usernames = Array.from({ length: 300 }, (_, at) => `user${at}`);
  await smtp.stop();
  let daemon = await startDaemon(settings, { dataDir });
  const forAll = (method, paramsOf) =>
    Promise.all(usernames.map((name) => daemon.rpc(method, paramsOf(name))));
  await forAll('user.create', (username) => ({
    username,
    email: `${username}@bücher.example`,
    active: false,
  }));
  await forAll('user.update', (user) => ({ user, active: true }));
  await daemon.stop('SIGKILL');

  await smtp.restart();
  daemon = await startDaemon(settings, { dataDir });
  await until(() => smtp.inbox.length > 50, 'a part of the backlog');
  await daemon.stop('SIGKILL');
  daemon = await startDaemon(settings, { dataDir });
  const distinct = (of) => new Set(smtp.inbox.map(of)).size;
  await until(() => distinct(({ recipients }) => recipients[0]) === usernames.length, 'all of it', 200_000);
  await until(async () => (await daemon.rpc('mail.getStatus')).waiting === 0, 'the queue to empty');
  assert.equal(
    distinct(({ messageId }) => messageId),
    usernames.length,
  );
  assert.ok(smtp.inbox.splice(0).length <= usernames.length + 1, 'only a mail that was cut off comes twice');
});

test('a comment in Mercurial names the branch, and a name in another script survives', async () => {
  const daemon = await startDaemon(smtp.settings);
  await daemon.createUser('tester');
  const [url, work] = [await daemon.createRepo('bücher', 'hg'), tempFolder()];
  await hg(work, 'init');
  await hg(work, 'branch', 'größer');
  writeFileSync(join(work, 'a.txt'), 'a\n');
  await hg(work, 'commit', '-Am', 'Grüße');
  await hg(work, 'push', url);
  const id = await hg(work, 'log', '-T', '{node}');
  await daemon.rpc('comment.create', { repo: 'bücher', rev: id, text: 'Schön' });
  const { subject, references, text } = await smtp.take('tester@example.com');
  assert.equal(subject, `[Comment] bücher changeset ${id.slice(0, 12)} "Grüße" on größer by tester`);
  assert.match(references, /^<b%C3%BCcher-rev-/);
  assert.ok(text.includes(`${daemon.url}/b%C3%BCcher/changeset/${id}`));
});

test('while the store cannot be written, errors are still told and no mail is repeated', async (t) => {
  const store = openStore();
  const given = {
    ...smtp.settings,
    data_dir: tempFolder(),
    email_to: 'ops@example.com',
    mail_retry_delay: '0.01s',
  };
  const flags = Object.fromEntries(Object.entries(given).map(([name, value]) => [name, String(value)]));
  const core: any = {
    store,
    settings: loadSettings({ flags, env: {} }),
    log: createLog('error'),
    instanceKey: new InstanceKey(Buffer.alloc(32)),
    siteUrl: { base: 'https://code.example.com' },
    site: { current: {} },
  };
  const outbox = new Outbox(core, {} as any);
  const sender = new MailSender(core, outbox);
  const reports = new ErrorReports(core, outbox, sender);
  const letter = { kind: 'test', subject: 'Once', blocks: [] };
  await store.commit(THE_SERVER, (transaction) => {
    outbox.add(transaction, { letter, to: 'late@example.com', expiresAt: Date.now() });
    outbox.add(transaction, { letter, to: 'once@example.com' });
  });
  sender.start();
  await until(() => outbox.records.all().length === 0, 'the queue to empty');
  assert.deepEqual(
    smtp.inbox.splice(0).map(({ recipients }) => recipients[0]),
    ['once@example.com'],
  );

  await store.commit(THE_SERVER, (transaction) =>
    outbox.add(transaction, { letter, to: 'once@example.com' }),
  );
  const commit = t.mock.method(store, 'commit', () => Promise.reject(new Error('no space left')));
  await until(() => commit.mock.callCount() > 3, 'several tries to note it');
  core.log.error('a full disk, as part of a test');
  await smtp.take('ops@example.com', /a full disk/);
  commit.mock.restore();
  await until(() => outbox.records.all().length === 0, 'the queue to empty');
  await Promise.all([reports.stop(), sender.stop()]);
  assert.equal(smtp.inbox.length, 1);
});
