import { readFile } from 'node:fs/promises';
import type SMTPConnection from 'nodemailer/lib/smtp-connection';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { oneLine, shorten } from './letter.ts';
import type { Message, Sender } from './message.ts';

export interface Outcome {
  /** `deferred` and `refused` are about this mail; `unreachable` would have met any. */
  result: 'sent' | 'deferred' | 'refused' | 'unreachable';
  answer: string;
}

export interface SmtpServer {
  host: string;
  port: number;
  security: 'none' | 'starttls' | 'tls';
}

interface SmtpError extends Error {
  code?: string;
  command?: string;
  response?: string;
  responseCode?: number;
}

const CLOSING = 421;
const SIGN_IN_FIRST = 530;
/** A reset token, as a link or a mail shows it. A spam filter may quote it in its refusal. */
const TOKEN = /(?:[\da-f] ?){31,}[\da-f]/gi;

/** As in Kallithea, `smtp_server` may end in a port. */
export function smtpServerOf({ smtp_server, smtp_port, smtp_use_ssl, smtp_use_tls }: Settings): SmtpServer {
  const [, host = smtp_server, port] = /^([^:]+):(\d+)$/.exec(smtp_server) ?? [];
  return {
    host,
    port: smtp_port || Number(port ?? (smtp_use_ssl ? 465 : 25)),
    security: smtp_use_ssl ? 'tls' : smtp_use_tls ? 'starttls' : 'none',
  };
}

function judge({ code, command, responseCode }: SmtpError): Outcome['result'] {
  if ((code !== 'EENVELOPE' && code !== 'EMESSAGE') || responseCode === CLOSING) return 'unreachable';
  // These blame our settings, so the administrator gets the time to correct them.
  if (command === 'MAIL FROM' || responseCode === SIGN_IN_FIRST) return 'deferred';
  return responseCode !== undefined && responseCode < 500 ? 'deferred' : 'refused';
}

/** The envelope has the addresses as SMTP wants them: quoted, and with domains in ASCII. */
async function encode(
  from: Sender,
  to: string,
  message: Message,
): Promise<[SMTPConnection.Envelope, Buffer]> {
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  const { subject, messageId, references, text, html } = message;
  const root = new MailComposer({
    from,
    to: { name: '', address: to },
    subject,
    messageId,
    ...(references.length > 0 && { references, inReplyTo: references.at(-1) }),
    date: new Date(message.date),
    headers: {
      'X-Kallithea-Notification-Type': message.kind,
      'Auto-Submitted': 'auto-generated',
      'X-Auto-Response-Suppress': 'All',
    },
    text,
    html,
  }).compile();
  return [root.getEnvelope(), await root.build()];
}

/** Sends one mail after another over one connection, which it opens when it has none. */
export class SmtpClient {
  readonly #settings: Settings;
  readonly #stop: AbortSignal;
  #connection: SMTPConnection | undefined;

  /** `stop` breaks off a running try. */
  constructor(settings: Settings, stop: AbortSignal) {
    this.#settings = settings;
    this.#stop = stop;
  }

  async send(from: Sender, to: string, message: Message): Promise<Outcome> {
    const [envelope, bytes] = await encode(from, to, message);
    const isReused = this.#connection !== undefined;
    try {
      const connection = this.#connection ?? (await this.#connect());
      const { response } = await this.#step<{ response: string }>(connection, (done) =>
        connection.send(envelope, bytes, done),
      );
      return { result: 'sent', answer: this.#clean(response) };
    } catch (error) {
      this.#connection?.close();
      this.#connection = undefined;
      const result = judge(error as SmtpError);
      // Some servers take only so many mails on one connection.
      if (isReused && result === 'unreachable') return this.send(from, to, message);
      const { command, response, message: problem } = error as SmtpError;
      const answer = (command === 'RCPT TO' && response) || problem;
      return { result, answer: this.#clean(answer).replace(TOKEN, '***') };
    }
  }

  quit(): void {
    const connection = this.#connection;
    this.#connection = undefined;
    if (!connection || connection.destroyed) return;
    connection.quit();
    connection.close();
  }

  async #connect(): Promise<SMTPConnection> {
    const { default: Connection } = await import('nodemailer/lib/smtp-connection');
    const {
      smtp_username: user,
      smtp_password: pass,
      smtp_auth,
      smtp_ca_file,
      smtp_timeout,
    } = this.#settings;
    const { host, port, security } = smtpServerOf(this.#settings);
    const connection = new Connection({
      host,
      port,
      secure: security === 'tls',
      requireTLS: security === 'starttls',
      ignoreTLS: security === 'none',
      tls: smtp_ca_file ? { ca: await readFile(smtp_ca_file) } : {},
      connectionTimeout: smtp_timeout,
      greetingTimeout: smtp_timeout,
      socketTimeout: smtp_timeout,
      socketCloseTimeout: 500,
    });
    // An error between two steps shows in the next one.
    this.#connection = connection.on('error', () => {});
    await this.#step(connection, (done) => connection.connect(done));
    if (user)
      await this.#step(connection, (done) => connection.login({ user, pass, method: smtp_auth }, done));
    return connection;
  }

  /** A connection reports some failures to the callback, and others only as events. */
  #step<Result>(
    connection: SMTPConnection,
    run: (done: (error?: Error | null, result?: Result) => void) => void,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#stop.throwIfAborted();
      const cut = (): void => done(new Error('the connection was closed'));
      const done = (error?: Error | null, result?: Result): void => {
        connection.off('error', done).off('end', ended);
        this.#stop.removeEventListener('abort', cut);
        if (error) reject(error);
        else resolve(result!);
      };
      // The reason, if there is one, follows within the same turn.
      const ended = (): void => void setImmediate(cut);
      connection.on('error', done).on('end', ended);
      this.#stop.addEventListener('abort', cut);
      run(done);
    });
  }

  /** A server may echo what it was sent. */
  #clean(answer: string): string {
    const { smtp_username: user, smtp_password: pass } = this.#settings;
    const base64 = (text: string): string => Buffer.from(text).toString('base64');
    const secrets = pass ? [base64(`\0${user}\0${pass}`), base64(pass), pass] : [];
    return shorten(oneLine(secrets.reduce((text, secret) => text.replaceAll(secret, '***'), answer)), 500);
  }
}
