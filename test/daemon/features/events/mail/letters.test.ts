import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { renderBody, shorten } from '../../../../../daemon/features/events/mail/letter.ts';
import { composeMessage, senderOf } from '../../../../../daemon/features/events/mail/message.ts';
import { smtpServerOf } from '../../../../../daemon/features/events/mail/smtp.ts';
import { mailSettings } from '../../../../../schemas/settings/mail.ts';

const siteWith = (settings = {}): any => ({
  settings: { email_prefix: '', app_email_from: '', error_email_from: '', ...settings },
  siteUrl: { base: 'https://code.example.com/x' },
  site: { current: { title: '' } },
});

const marks = fc.constantFrom(...'<>"\'&@\r\n\0 \u2028aä'.split(''), '<script>', '\r\nBcc: x@example.com');
const hostile = fc.string({ unit: marks, minLength: 1 });

test("users' text adds neither markup nor a header line", () => {
  const tagsOf = (text) => {
    const blocks: any = [{ text }, { quote: text }, { code: text }, { label: text, url: text }];
    const { html } = renderBody([...blocks, { facts: [['Name', text]] }]);
    return html.replaceAll('<br>', '').replace(/[^<>"]/g, '');
  };
  const property = fc.property(hostile, (text) => {
    assert.equal(tagsOf(text), tagsOf('plain'));
    const letter = { kind: 'test', subject: text, author: text, threads: [text], blocks: [] };
    const { subject, author, references } = composeMessage(siteWith(), letter);
    assert.doesNotMatch(`${subject}${author}`, /[\p{Cc}\u2028]/u);
    assert.match(references[0]!, /^<[!#-;=?-~]+@code\.example\.com>$/);
  });
  fc.assert(property, { seed: 1 });
});

test('titles are cut by characters, dots included', () => {
  assert.equal(shorten('😀'.repeat(50), 50), '😀'.repeat(50));
  assert.equal(shorten('😀'.repeat(51), 50), `${'😀'.repeat(47)}...`);
});

test("Kallithea's ways to write senders, recipients, servers and mechanisms are understood", () => {
  for (const [given, name, address] of [
    ['', 'Faliro', 'faliro@code.example.com'],
    ['Kallithea', 'Kallithea', 'faliro@code.example.com'],
    ['vcs@example.com', 'Faliro', 'vcs@example.com'],
    ['"Code, Inc." <vcs@example.com>', 'Code, Inc.', 'vcs@example.com'],
  ])
    assert.deepEqual(senderOf(siteWith({ app_email_from: given }), {}), { name, address });

  const { email_to, smtp_auth } = mailSettings;
  assert.deepEqual(email_to.parse('a@x.test b@x.test, "Ops, all" <c@x.test>\nd@x.test'), [
    'a@x.test',
    'b@x.test',
    'c@x.test',
    'd@x.test',
  ]);
  assert.equal(email_to.parse('nobody'), undefined);
  assert.equal(smtp_auth.parse('ntlm login plain'), 'LOGIN');
  assert.equal(smtp_auth.parse('ntlm'), undefined);

  const portOf = (settings) => smtpServerOf({ smtp_server: 'mx', smtp_port: 0, ...settings }).port;
  const ways = [{}, { smtp_use_ssl: true }, { smtp_server: 'mx:587' }, { smtp_port: 26 }];
  assert.deepEqual(ways.map(portOf), [25, 465, 587, 26]);
});
