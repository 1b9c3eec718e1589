import { systemErrorCode } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { type Store, type StoredValue, THE_SERVER } from '../../../base/store/store.ts';
import { type Log, type LoggedError, onLoggedError } from '../../../base/system/log.ts';
import type { Block, Letter } from './letter.ts';
import { ERROR_KIND } from './message.ts';
import type { Outbox } from './outbox.ts';
import type { MailSender } from './sender.ts';

const MOST_DESCRIBED = 10;
const MOST_FRAMES = 8;

/** The error's own message and the line's other fields stay in the log: they may quote a secret. */
function describe({ message, fields: { error, errorId, repo } }: LoggedError): Block[] {
  const textOf = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  const facts: Block = {
    facts: [
      ['Error', message],
      ['Time', new Date().toISOString()],
      ['Id in the log', textOf(errorId)],
      ['Repository', textOf(repo)],
      ['Type', error instanceof Error ? (systemErrorCode(error) ?? error.name) : undefined],
    ],
  };
  const stack = error instanceof Error ? (error.stack ?? '').replace(error.message, '') : '';
  const frames = stack.match(/(?<=^ {4})at .*:\d+:\d+\)?$/gm)?.slice(0, MOST_FRAMES);
  return frames ? [facts, { code: frames.join('\n') }] : [facts];
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  siteUrl: SiteUrl;
}

/** Mails logged errors to `email_to`: the first at once, later ones together after `error_email_interval`. */
export class ErrorReports {
  readonly #parts: Parts;
  readonly #outbox: Outbox;
  readonly #sender: MailSender;
  /** Stored, so that a daemon that keeps restarting is limited too. */
  readonly #lastAt: StoredValue<number>;
  #gathered: { subject: string; count: number; blocks: Block[]; dueAt: number } | undefined;
  #earliest = 0;
  readonly #scheduler: Scheduler;
  #isOpen = true;

  constructor(parts: Parts, outbox: Outbox, sender: MailSender) {
    this.#parts = parts;
    this.#outbox = outbox;
    this.#sender = sender;
    this.#lastAt = parts.store.value('errorMailAt');
    const next = (): Task | undefined =>
      this.#gathered && { dueAt: this.#gathered.dueAt, run: () => this.#queue() };
    this.#scheduler = new Scheduler({ name: 'mailing errors', next }, parts.log);
    if (!outbox.isOn || parts.settings.email_to.length === 0) return;
    this.#earliest = (this.#lastAt.get() ?? 0) + parts.settings.error_email_interval;
    onLoggedError(parts.log, (error) => this.#gather(error));
    this.#scheduler.start();
  }

  /** What was gathered waits in the queue for its turn. */
  async stop(): Promise<void> {
    this.#isOpen = false;
    await Promise.all([this.#scheduler.stop(), this.#queue()]);
  }

  #gather(error: LoggedError): void {
    if (!this.#isOpen) return;
    // Errors that are logged together go into one mail, so it is never due at once.
    const now = Date.now();
    const dueAt = Math.max(
      now + 1,
      Math.min(this.#earliest, now + this.#parts.settings.error_email_interval),
    );
    const gathered = (this.#gathered ??= { subject: error.message, count: 0, blocks: [], dueAt });
    if (++gathered.count <= MOST_DESCRIBED) gathered.blocks.push(...describe(error));
    this.#scheduler.wake();
  }

  async #queue(): Promise<void> {
    if (!this.#gathered) return;
    const { store, settings, siteUrl, log } = this.#parts;
    const { subject, count, blocks } = this.#gathered;
    this.#gathered = undefined;
    const notBefore = Math.max(Date.now(), this.#earliest);
    this.#earliest = notBefore + settings.error_email_interval;
    const letter: Letter = {
      kind: ERROR_KIND,
      subject: `Server error: ${subject}${count > 1 ? `, and ${count - 1} more` : ''}`,
      blocks: [
        { text: `Faliro at ${siteUrl.base} logged ${count > 1 ? `${count} errors` : 'an error'}.` },
        ...blocks,
        { text: "The server's log has the details." },
      ],
      threads: ['server-errors'],
    };
    try {
      await store.commit(THE_SERVER, (transaction) => {
        for (const to of settings.email_to) this.#outbox.add(transaction, { letter, to, notBefore });
        this.#lastAt.set(transaction, notBefore);
      });
    } catch (error) {
      // A store that cannot be written is the error that most needs telling.
      log.warn({ error }, 'cannot queue the mail about an error, so it gets only one try');
      if (this.#isOpen)
        await Promise.allSettled(settings.email_to.map((to) => this.#sender.sendNow(to, letter)));
    }
  }
}
