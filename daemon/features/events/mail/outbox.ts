import { EventEmitter } from 'node:events';
import { AppError } from '../../../../schemas/errors.ts';
import type { QueuedMail } from '../../../../schemas/methods/mail.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { SERVER_SUBJECT, type Store, type Transaction } from '../../../base/store/store.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Letter } from './letter.ts';
import { composeMessage, type Message } from './message.ts';
import type { Interest, Preferences } from './preferences.ts';

export interface MailRecord extends QueuedMail {
  /** A `Message` as JSON, under the instance key: it may hold a token. */
  sealed: string;
  interest: Interest | null;
  /** From then on it is of no use, and is dropped. */
  expiresAt: number | null;
}

/** A letter on its way to an address, or to a user who may not want it. */
export interface Posting {
  letter: Letter;
  to: string | Interest;
  notBefore?: number;
  expiresAt?: number;
}

const indexes = {
  due: ({ nextAttemptAt }) => (nextAttemptAt === null ? [] : [[nextAttemptAt]]),
  state: ({ state }) => [[state]],
} satisfies Indexes<MailRecord>;

const FAILED_KEPT = 1000;

/** An account that has no address is given one that ends in `.invalid`. */
const leadsSomewhere = (address: string): boolean => address.includes('@') && !address.endsWith('.invalid');

interface Parts {
  settings: Settings;
  store: Store;
  instanceKey: InstanceKey;
  site: SiteSettings;
  siteUrl: SiteUrl;
}

/** Mail that is not sent yet. A mail that the SMTP server takes leaves it. */
export class Outbox extends EventEmitter<{ added: [] }> {
  readonly records: Collection<MailRecord, keyof typeof indexes>;
  readonly #parts: Parts;
  readonly #preferences: Preferences;

  constructor(parts: Parts, preferences: Preferences) {
    super();
    this.#parts = parts;
    this.#preferences = preferences;
    this.records = parts.store.collection<MailRecord, keyof typeof indexes>('outbox', indexes);
  }

  get isOn(): boolean {
    return this.#parts.settings.smtp_server !== '';
  }

  /** Does nothing while mail is off. */
  add(transaction: Transaction, { letter, to, notBefore = Date.now(), expiresAt }: Posting): void {
    const address = typeof to === 'string' ? to : this.#preferences.addressFor(to);
    if (!this.isOn || !address || !leadsSomewhere(address)) return;
    const message = composeMessage(this.#parts, letter);
    this.records.insert(transaction, {
      kind: message.kind,
      to: address,
      subject: message.subject,
      state: 'waiting',
      createdAt: message.date,
      attempts: 0,
      nextAttemptAt: notBefore,
      lastAnswer: null,
      sealed: this.#parts.instanceKey.seal(JSON.stringify(message)),
      interest: typeof to === 'string' ? null : to,
      expiresAt: expiresAt ?? null,
    });
    transaction.afterwards(() => this.emit('added'));
  }

  require(id: number): MailRecord {
    const mail = this.records.get(id);
    if (!mail) throw new AppError('not_found', `mail ${id} is no longer in the queue`, { field: 'id' });
    return mail;
  }

  /** Undefined if the mail has expired, or its reader no longer wants it or may have it. */
  addressOf({ to, interest, expiresAt }: MailRecord): string | undefined {
    if (expiresAt !== null && expiresAt <= Date.now()) return undefined;
    return interest ? this.#preferences.addressFor(interest) : to;
  }

  messageOf({ sealed }: MailRecord): Message {
    return JSON.parse(this.#parts.instanceKey.unseal(sealed)) as Message;
  }

  giveUp(transaction: Transaction, { id, kind, attempts }: MailRecord, lastAnswer: string): void {
    const changes = { state: 'failed', attempts: attempts + 1, nextAttemptAt: null, lastAnswer } as const;
    if (!this.records.update(transaction, id, changes)) return;
    transaction.record('mail.gaveUp', SERVER_SUBJECT, { mailId: id, kind, message: lastAnswer });
    if (this.records.count('state', 'failed') > FAILED_KEPT)
      this.records.remove(transaction, this.records.find('state', 'failed')!.id);
  }
}
