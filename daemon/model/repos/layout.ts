import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import type { EventData, EventType, Subject } from '../../../schemas/events/index.ts';
import { parentOf } from '../../../schemas/paths.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { Origin, Store, Transaction } from '../../base/store/store.ts';
import { exists, makeFolder, renameDurably } from '../../base/system/files.ts';
import { Limiter } from '../../base/system/limiter.ts';
import type { Catalog } from './catalog.ts';
import { renewInherited } from './inheritance.ts';
import type { GroupRecord, RepoRecord } from './records.ts';

/** Holds repositories that are being made or erased. It is emptied at each start. */
export const STAGING = '.faliro-staging';

/** A change to both disk and store, as plain data. Folders start at the root; null changes remove a record. */
export interface Move {
  from: string;
  to: string;
  repos?: { id: number; changes: Partial<RepoRecord> | null }[];
  groups?: { id: number; changes: Partial<GroupRecord> | null }[];
  event: { [Type in EventType]: { type: Type; subject: Subject; data: EventData<Type> } }[EventType];
}

/** Keeps the folders under the root and the catalogue's names in step, also through a crash. */
export class Layout {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #intents: Collection<{ id: number; move: Move; origin: Origin }>;
  readonly #mutex = new Limiter(1);

  constructor(store: Store, catalog: Catalog) {
    this.#store = store;
    this.#catalog = catalog;
    this.#intents = store.collection('moveIntents', {});
  }

  /** Whatever gives, takes or changes a name runs in here, one at a time. It must not call this again. */
  exclusively<Result>(change: () => Promise<Result>): Promise<Result> {
    return this.#mutex.run(change);
  }

  async checkPlaceIsFree(name: string): Promise<void> {
    this.#catalog.checkNameIsFree(name);
    await this.#checkFolderIsFree(name);
    // A group that is made on the way must not take over what lies there, such as an unscanned repository.
    for (
      let parent = parentOf(name);
      parent !== '' && !this.#catalog.findGroup(parent);
      parent = parentOf(parent)
    ) {
      this.#catalog.checkNameIsFree(parent);
      const isEmpty = await readdir(this.#pathOf(parent)).then(
        (entries) => entries.length === 0,
        () => false,
      );
      if (!isEmpty) await this.#checkFolderIsFree(parent);
    }
  }

  /** The rename of the folder decides: start-up finishes a move that got that far, and forgets any other. */
  async move({ user, address }: Origin, move: Move): Promise<void> {
    const origin = { user: user && { id: user.id, username: user.username }, address };
    const [from, to] = [this.#pathOf(move.from), this.#pathOf(move.to)];
    await this.#checkFolderIsFree(move.to);
    if (!(await exists(from)))
      return this.#store.commit(origin, (transaction) => this.#apply(transaction, move));
    const intent = await this.#store.commit(origin, (transaction) =>
      this.#intents.insert(transaction, { move, origin }),
    );
    try {
      await makeFolder(dirname(to));
      await renameDurably(from, to);
    } finally {
      await this.#settle(intent);
    }
  }

  /** Runs at start-up, before anything else looks at the folders. */
  async recover(): Promise<void> {
    for (const intent of this.#intents.all()) await this.#settle(intent);
    await rm(this.#pathOf(STAGING), { recursive: true, force: true });
  }

  async #settle({ id, move, origin }: { id: number; move: Move; origin: Origin }): Promise<void> {
    const renamed = await exists(this.#pathOf(move.to));
    await this.#store.commit(origin, (transaction) => {
      this.#intents.remove(transaction, id);
      if (renamed) this.#apply(transaction, move);
    });
  }

  #apply(transaction: Transaction, { repos = [], groups = [], event }: Move): void {
    for (const { id, changes } of repos) {
      if (changes) this.#catalog.repos.update(transaction, id, changes);
      else this.#catalog.removeRepo(transaction, id);
    }
    for (const { id, changes } of groups) {
      if (changes) this.#catalog.groups.update(transaction, id, changes);
      else this.#catalog.groups.remove(transaction, id);
    }
    const moved = {
      repos: repos.flatMap(({ id }) => this.#catalog.repos.get(id) ?? []),
      groups: groups.flatMap(({ id }) => this.#catalog.groups.get(id) ?? []),
    };
    renewInherited(transaction, this.#catalog, moved, { staysClosed: true });
    transaction.record(event.type, event.subject, event.data);
  }

  async #checkFolderIsFree(folder: string): Promise<void> {
    if (!(await exists(this.#pathOf(folder)))) return;
    throw new AppError('conflict', `a folder \`${folder}\` is already on the server's disk`, {
      field: 'name',
    });
  }

  #pathOf(folder: string): string {
    return join(this.#catalog.root, folder);
  }
}
