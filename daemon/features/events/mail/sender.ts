import type { Settings } from '../../../../schemas/settings/index.ts';
import { retryAt } from '../../../base/background/back-off.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { type Store, type StoredValue, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Letter } from './letter.ts';
import { composeMessage, senderOf } from './message.ts';
import type { MailRecord, Outbox } from './outbox.ts';
import { type Outcome, SmtpClient } from './smtp.ts';

export interface Outage {
  since: number;
  message: string;
  nextAttemptAt: number;
  failures: number;
}

const LONGEST_PAUSE_MS = 10 * 60_000;
const LONGEST_DEFERRAL_MS = 4 * 3600_000;
/** A mail that is cut off may arrive twice, so a stop gives it a moment. */
const STOP_GRACE_MS = 1000;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  siteUrl: SiteUrl;
}

/**
 * Empties the outbox, one mail at a time. While the SMTP server is down the whole queue pauses, and no
 * mail's tries are used up. It logs no errors, only warnings: an error would be mailed.
 */
export class MailSender {
  readonly #parts: Parts;
  readonly #outbox: Outbox;
  readonly #lastSentAt: StoredValue<number>;
  readonly #scheduler: Scheduler;
  /** Ends the mails that were sent past the queue. */
  #stop = new AbortController();
  #outage: Outage | undefined;
  /** Keeps a mail from being sent over and over while the store, on a full disk, cannot let go of it. */
  #lastSentId: number | undefined;
  #isStopping = false;

  constructor(parts: Parts, outbox: Outbox) {
    this.#parts = parts;
    this.#outbox = outbox;
    this.#lastSentAt = parts.store.value('mailLastSentAt');
    const next = (): Task | undefined => {
      const dueAt = this.#next()?.dueAt;
      return dueAt === undefined ? undefined : { dueAt, run: (signal) => this.#sendWhatIsDue(signal) };
    };
    this.#scheduler = new Scheduler({ name: 'sending mail', graceMs: STOP_GRACE_MS, next }, parts.log);
    outbox.on('added', () => this.#scheduler.wake());
  }

  get outage(): Outage | undefined {
    return this.#outage;
  }

  get lastSentAt(): number | undefined {
    return this.#lastSentAt.get();
  }

  start(): void {
    if (this.#isStopping) this.#stop = new AbortController();
    this.#isStopping = false;
    this.#scheduler.start();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await this.#scheduler.stop();
    this.#stop.abort();
  }

  /** Cuts a pause short. */
  hurry(): void {
    if (this.#outage) this.#outage.nextAttemptAt = Date.now();
    this.#scheduler.wake();
  }

  /** One try, past the queue. */
  async sendNow(to: string, letter: Letter): Promise<Outcome> {
    const client = new SmtpClient(this.#parts.settings, this.#stop.signal);
    const message = composeMessage(this.#parts, letter);
    const outcome = await client.send(senderOf(this.#parts, message), to, message);
    client.quit();
    if (outcome.result === 'sent') {
      this.#outage = undefined;
      this.#scheduler.wake();
    }
    return outcome;
  }

  #next(): { mail: MailRecord; dueAt: number } | undefined {
    const mail = this.#isStopping ? undefined : this.#outbox.records.find('due');
    return mail && { mail, dueAt: Math.max(mail.nextAttemptAt!, this.#outage?.nextAttemptAt ?? 0) };
  }

  /** Over one connection. */
  async #sendWhatIsDue(signal: AbortSignal): Promise<void> {
    const client = new SmtpClient(this.#parts.settings, signal);
    try {
      for (let next = this.#next(); next && next.dueAt <= Date.now(); next = this.#next())
        await this.#attempt(client, next.mail, signal);
    } catch (error) {
      this.#parts.log.warn({ error }, 'cannot work through the mail queue');
      this.#pause("the mail queue cannot be written; the server's log has the details");
    }
    client.quit();
  }

  async #attempt(client: SmtpClient, mail: MailRecord, signal: AbortSignal): Promise<void> {
    const { store, log } = this.#parts;
    const to = this.#outbox.addressOf(mail);
    if (!to || mail.id === this.#lastSentId)
      return store.commit(THE_SERVER, (writes) => this.#outbox.records.remove(writes, mail.id));
    const outcome = await this.#send(client, to, mail);
    const { result, answer } = outcome;
    if (result === 'unreachable' && signal.aborted) return;
    if (result === 'sent') this.#lastSentId = mail.id;
    else log.warn({ mail: mail.id, kind: mail.kind, result, answer }, 'mail not sent');
    if (result === 'unreachable') this.#pause(answer);
    await store.commit(THE_SERVER, (transaction) => this.#note(transaction, mail, outcome));
    if (result !== 'unreachable') this.#outage = undefined;
  }

  /** A mail that cannot even be put together must not hold up the others. */
  async #send(client: SmtpClient, to: string, mail: MailRecord): Promise<Outcome> {
    try {
      const message = this.#outbox.messageOf(mail);
      return await client.send(senderOf(this.#parts, message), to, message);
    } catch (error) {
      this.#parts.log.warn({ error, mail: mail.id }, 'cannot put a mail together');
      return { result: 'deferred', answer: "internal error; the server's log has the details" };
    }
  }

  #note(transaction: Transaction, mail: MailRecord, { result, answer: lastAnswer }: Outcome): void {
    const { records } = this.#outbox;
    const attempts = mail.attempts + 1;
    if (result === 'sent') {
      records.remove(transaction, mail.id);
      this.#lastSentAt.set(transaction, Date.now());
    } else if (result === 'unreachable') {
      // To the back, in case it is this very mail that makes the server hang up.
      records.update(transaction, mail.id, { lastAnswer, nextAttemptAt: Date.now() });
    } else if (result === 'deferred' && attempts < this.#parts.settings.mail_attempts) {
      const nextAttemptAt = this.#retryAt(attempts, LONGEST_DEFERRAL_MS);
      records.update(transaction, mail.id, { lastAnswer, attempts, nextAttemptAt });
    } else this.#outbox.giveUp(transaction, mail, lastAnswer);
  }

  #pause(message: string): void {
    const { since = Date.now(), failures: before = 0 } = this.#outage ?? {};
    const failures = before + 1;
    this.#outage = { since, message, failures, nextAttemptAt: this.#retryAt(failures, LONGEST_PAUSE_MS) };
  }

  #retryAt(failures: number, longestMs: number): number {
    return retryAt(failures, { firstMs: this.#parts.settings.mail_retry_delay, factor: 2, longestMs });
  }
}
