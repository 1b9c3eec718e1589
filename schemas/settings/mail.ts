import { Email } from '../names.ts';
import { duration, flag, integer, line, path, type Setting, text } from './kinds.ts';

const MECHANISMS = ['PLAIN', 'LOGIN', 'CRAM-MD5'];

const mechanism: Setting<string> = {
  fallback: '',
  about: 'How to sign in to the SMTP server, if not as it proposes. Of a list, the first known one is used.',
  expects: `a list that holds one of ${MECHANISMS.join(', ')}`,
  parse(value) {
    const names = value.toUpperCase().split(/[\s,]+/);
    return value === '' ? '' : names.find((name) => MECHANISMS.includes(name));
  },
};

const recipients: Setting<string[]> = {
  fallback: '',
  about: 'Addresses that are told of errors in the server.',
  expects: 'a list of e-mail addresses',
  parse(value) {
    // Kallithea's files may have `Name <address>`.
    const entries = value
      .split(/[,\n](?=(?:[^"]*"[^"]*")*[^"]*$)/)
      .flatMap((entry) => /<(.*)>/.exec(entry)?.[1] ?? entry.split(/\s+/).filter(Boolean));
    return entries.every((entry) => Email.safeParse(entry).success) ? entries : undefined;
  },
};

export const mailSettings = {
  smtp_server: line('', 'Host of the SMTP server. If empty, no mail is sent.'),
  smtp_port: integer(0, [0, 65535], 'Its port; 0 means 465 with smtp_use_ssl, and else 25.'),
  smtp_username: line('', 'Name to sign in to it with, if any.'),
  smtp_password: text('', 'Password for that name.'),
  smtp_auth: mechanism,
  smtp_use_ssl: flag(false, 'Speak TLS from the start.'),
  smtp_use_tls: flag(false, 'Insist on STARTTLS.'),
  smtp_ca_file: path('', "PEM certificates to check the SMTP server's against, instead of the public ones."),
  smtp_timeout: duration('1m', 'How long the SMTP server has for each answer.'),
  app_email_from: line('', 'Sender, as `address` or `Name <address>`. If empty, `faliro@` and the host.'),
  email_prefix: line('', 'Put before each subject.'),
  email_to: recipients,
  error_email_from: line('', 'Sender of the mail to email_to. If empty, app_email_from.'),
  error_email_interval: duration('10m', 'Least time between two mails about errors.'),
  mail_retry_delay: duration('30s', 'Wait after the first failed try. Each later wait is twice as long.'),
  mail_attempts: integer(
    40,
    [1, 1000],
    'Tries for a mail that the SMTP server puts off. Tries that do not reach the server are not counted.',
  ),
  max_registrations: integer(10, [1, 100_000], 'Tries to register, in an hour from one network address.'),
  max_password_resets: integer(
    3,
    [1, 100_000],
    'Reset mails that one network address may ask for in an hour, to one e-mail address.',
  ),
};
