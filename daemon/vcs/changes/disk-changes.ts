import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { filterPaced } from '../../base/system/pace.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { Holds } from '../../model/repos/holds.ts';
import { type RepoRecord, repoSubject } from '../../model/repos/records.ts';
import type { Backends } from '../contract/backends.ts';
import { movesBetween, type RefMove } from '../contract/refs.ts';
import { type ChangeLog, listMoves } from './change-log.ts';
import { type Intents, newPushId } from './intents.ts';
import type { Draft } from './move-pages.ts';
import type { Turns } from './turns.ts';

interface Parts {
  store: Store;
  catalog: Catalog;
  holds: Holds;
  backends: Backends;
  changeLog: ChangeLog;
  intents: Intents;
  turns: Turns;
}

/** Records what other programs have done to a repository's folder, such as a push straight to it. */
export class DiskChanges {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Compares the refs with the log. Returns false, and does not wait, if the server itself is changing them. */
  async check(repo: RepoRecord): Promise<boolean> {
    const { store, catalog, changeLog, holds, turns, intents } = this.#parts;
    if (!turns.isFree(repo.id) || intents.find('planned', repo.id)) return false;
    await holds.whileHeld(repo, 'a look at its refs', async () => {
      // Mostly they agree. With many refs that takes seconds to find out, for which no push should wait.
      const isBehind = changeLog.heads.get(repo.id)?.knownLacks !== undefined;
      const { stamp, moves } = await this.#differences(repo);
      // In a cluster, the turn also logs what has changed without moving a ref.
      if (isBehind || moves.length > 0 || catalog.replication)
        await turns.take(repo.id, () => this.#compare(repo));
      else await store.commit(THE_SERVER, (transaction) => changeLog.setStamp(transaction, repo.id, stamp));
    });
    return true;
  }

  /** In the repository's turn, before its first recorded change: records the refs that it has. */
  async startLog(repo: RepoRecord): Promise<void> {
    if (this.#hasUnknownPast(repo)) await this.#compare(repo);
  }

  /** In the repository's turn. If a ref does not start where the log has left it, records the move in between. */
  async fillGaps(repo: RepoRecord, moves: RefMove[]): Promise<void> {
    const { store, changeLog } = this.#parts;
    await changeLog.catchUp(repo.id);
    const missing = await changeLog.knownRefs.missingBefore(
      repo.id,
      await this.#withoutReviewRefs(repo, moves),
    );
    if (missing.length > 0)
      await changeLog.moves.withDraft(missing, (draft) =>
        store.commit(THE_SERVER, (transaction) => this.#record(transaction, repo, draft)),
      );
  }

  /** Generation 0 is a repository that was made empty, and in which no change has been seen. */
  #hasUnknownPast({ id, generation }: RepoRecord): boolean {
    return generation > 0 && !this.#parts.changeLog.heads.get(id);
  }

  async #differences(repo: RepoRecord): Promise<{ stamp: string; moves: RefMove[] }> {
    const { catalog, changeLog, backends } = this.#parts;
    const [backend, path] = [backends.require(repo.type), catalog.pathOf(repo)];
    // First, so that a change during the listing leaves another stamp.
    const stamp = await backend.stamp(path);
    const moves = await movesBetween(await changeLog.knownRefs.all(repo.id), await backend.allRefs(path));
    return { stamp, moves: await this.#withoutReviewRefs(repo, moves) };
  }

  async #compare(repo: RepoRecord): Promise<void> {
    const { store, changeLog, intents } = this.#parts;
    await changeLog.catchUp(repo.id);
    const { stamp, moves } = await this.#differences(repo);
    // What an interrupted push has moved is no change on disk.
    if (intents.find('planned', repo.id)) return;
    await changeLog.moves.withDraft(moves, (draft) =>
      store.commit(THE_SERVER, (transaction) => {
        if (moves.length > 0 && this.#hasUnknownPast(repo))
          changeLog.append(transaction, repo.id, { origin: THE_SERVER, cause: 'found', pushId: null }, draft);
        else if (moves.length > 0) this.#record(transaction, repo, draft);
        changeLog.setStamp(transaction, repo.id, stamp);
      }),
    );
    await changeLog.catchUp(repo.id);
  }

  #record(transaction: Transaction, repo: RepoRecord, draft: Draft): void {
    const { catalog, changeLog } = this.#parts;
    const about = { cause: 'disk', pushId: newPushId() } as const;
    const number = changeLog.append(transaction, repo.id, { ...about, origin: THE_SERVER }, draft);
    catalog.markChanged(transaction, repo.id);
    const unknown = { bytes: 0, phaseMs: {}, objects: 0, refused: [] };
    transaction.record('push.finished', repoSubject(repo), {
      ...about,
      ...unknown,
      ...listMoves(draft.moves),
      number,
    });
  }

  #withoutReviewRefs({ type }: RepoRecord, moves: RefMove[]): Promise<RefMove[]> {
    const backend = this.#parts.backends.require(type);
    return filterPaced(moves, (move) => !backend.isReviewRef(move));
  }
}
