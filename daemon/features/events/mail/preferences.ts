import type { MailPreferences } from '../../../../schemas/methods/mail.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Collection } from '../../../base/store/collection.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { actingAs } from '../../../model/accounts/caller.ts';
import { DEFAULT_USER_ID, type UserRecord, type Users, userSubject } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';

export type Topic = keyof MailPreferences;

/** Why a user gets a mail that they could do without. It is checked again before each try. */
export interface Interest {
  userId: number;
  /** One that they want is enough. */
  topics: Topic[];
  /** They must be able to read it. */
  repoId: number | null;
}

const EVERYTHING: MailPreferences = {
  comments: true,
  reviewRequests: true,
  mentions: true,
  registrations: true,
};

interface Parts {
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
}

/** Who wants which mail, and who may have it. */
export class Preferences {
  readonly #parts: Parts;
  /** By the id of the user. */
  readonly #records: Collection<{ id: number } & Partial<MailPreferences>>;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#records = parts.store.collection('mailPreferences', {});
    parts.users.onRemove((transaction, userId) => this.#records.remove(transaction, userId));
  }

  of(userId: number): MailPreferences {
    return { ...EVERYTHING, ...this.#records.get(userId) };
  }

  change(transaction: Transaction, user: UserRecord, wanted: Partial<MailPreferences>): MailPreferences {
    const changes = changesTo(this.of(user.id), wanted);
    const fields = Object.keys(changes);
    if (fields.length > 0) {
      this.#records.put(transaction, { ...this.#records.get(user.id), ...changes, id: user.id });
      transaction.record('user.mailPreferencesChanged', userSubject(user), { fields });
    }
    return this.of(user.id);
  }

  /** Where the mail goes as things are now; undefined if it must not go. */
  addressFor({ userId, topics, repoId }: Interest): string | undefined {
    const { users, catalog, access } = this.#parts;
    const user = users.find(userId);
    if (!user?.active || user.id === DEFAULT_USER_ID) return undefined;
    const wanted = this.of(userId);
    const isAdmin = access.isAdmin(actingAs(user));
    if (!topics.some((topic) => wanted[topic] && (topic !== 'registrations' || isAdmin))) return undefined;
    if (repoId === null) return user.email;
    const repo = catalog.findRepo(repoId);
    return repo && access.levelOn(repo, actingAs(user)) !== 'none' ? user.email : undefined;
  }
}
