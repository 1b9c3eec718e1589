import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { simpleParser } from 'mailparser';
import { SMTPServer } from 'smtp-server';
import { makeCertificate } from './certificate.ts';
import { atEnd, until } from './fixtures.ts';

const refusal = (responseCode: number, text: string) => Object.assign(new Error(text), { responseCode });

/**
 * A real SMTP server on loopback, which stops when the test file ends. Give `settings` to the daemon.
 * `security` is `none`, `starttls` or `tls`; with `account`, it insists on a sign-in.
 */
export async function startSmtp({
  security = 'none',
  account = undefined as { username: string; password: string } | undefined,
} = {}) {
  const certificate = security === 'none' ? undefined : await makeCertificate();
  const inbox: any[] = [];
  const tries: string[] = [];
  /** The code to answer with, for a sender or a recipient. */
  const refusals = new Map<string, number>();
  const check = ({ address }, _, done) => {
    tries.push(address);
    done(refusals.has(address) ? refusal(refusals.get(address)!, `not for ${address}`) : undefined);
  };
  const options = {
    key: certificate && readFileSync(certificate.keyFile),
    cert: certificate?.ca,
    secure: security === 'tls',
    disabledCommands: [...(certificate ? [] : ['STARTTLS']), ...(account ? [] : ['AUTH'])],
    disableReverseLookup: true,
    closeTimeout: 1,
    onAuth({ username, password }, _, done) {
      if (username === account?.username && password === account?.password) done(null, { user: username });
      else done(refusal(535, `wrong password ${password}`));
    },
    onMailFrom: check,
    onRcptTo: check,
    onData(stream, { envelope, secure, user }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      const sender = envelope.mailFrom.address;
      // The stream fails if the client is killed in the middle of a mail, which then does not count.
      simpleParser(stream, { skipTextToHtml: true, skipImageLinks: true }).then((mail) => {
        inbox.push({ ...mail, recipients, sender, secure, user });
        done(null, 'queued for the test');
      }, done);
    },
  };

  let server;
  async function listen(port: number) {
    // Clients that hang up are part of the tests.
    server = new SMTPServer(options).on('error', () => {});
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server.server.address().port as number;
  }
  const stop = () => new Promise((resolve) => server.close(resolve));
  const port = await listen(0);
  atEnd(stop);

  return {
    /** Parsed mails that were not taken yet, with `recipients`, `sender`, `secure` and `user`. */
    inbox,
    /** Each sender and recipient that a client has named. */
    tries,
    refusals,
    stop,
    restart: () => listen(port),
    settings: {
      smtp_server: '127.0.0.1',
      smtp_port: port,
      smtp_use_tls: security === 'starttls',
      smtp_use_ssl: security === 'tls',
      ...(certificate && { smtp_ca_file: certificate.certFile }),
      ...(account && { smtp_username: account.username, smtp_password: account.password }),
    },
    /** Waits for a mail, and takes it out of the inbox. */
    async take(to: string, subject = /./) {
      const isIt = (mail) => mail.recipients.includes(to) && subject.test(mail.subject);
      const mail = await until(() => inbox.find(isIt), `a mail to ${to} about ${subject}`);
      inbox.splice(inbox.indexOf(mail), 1);
      return mail;
    },
  };
}

/** The address in a reset mail, and the parameters that it holds. */
export function resetLinkOf({ text }) {
  const url = new URL(/^http\S+password_reset_confirmation\S+/m.exec(text)![0]);
  const { email, timestamp, token } = Object.fromEntries(url.searchParams);
  return { url, params: { email, timestamp: Number(timestamp), token: token! } };
}
