import { AppError } from '../../../schemas/errors.ts';
import { LISTED_REFS } from '../../../schemas/events/index.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
import { explainError, type Log } from '../../base/system/log.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../model/repos/records.ts';
import { type ChangeLog, listMoves } from '../changes/change-log.ts';
import type { Applied, Intents, PushFacts } from '../changes/intents.ts';
import { cutText, ELLIPSIS, NAME_BYTES } from '../contract/extent.ts';
import type { Draft } from '../changes/move-pages.ts';
import type { RefRefusal } from '../contract/push.ts';
import type { Policy } from '../contract/rules.ts';

interface Parts {
  log: Log;
  store: Store;
  catalog: Catalog;
  changeLog: ChangeLog;
  intents: Intents;
  policy: Policy;
}

export interface Ending {
  repo: RepoRecord;
  facts: PushFacts;
  /** It is removed in the same transaction. */
  intentId: number | undefined;
}

export interface Landing extends Ending {
  /** Undefined if nothing has changed. */
  applied: Applied | undefined;
  /** Which hooks are still to run. The intent stays until they have. */
  hooks: 'none' | 'custom' | 'all';
}

const NAMED_REFUSALS = 10;

/** One error for refs that were refused one by one. */
export function refusalOf(refused: RefRefusal[]): AppError {
  const named = refused.slice(0, NAMED_REFUSALS).map(({ name, reason }) => `${name}: ${reason}`);
  const rest = refused.length > named.length ? [`and ${refused.length - named.length} more`] : [];
  return new AppError(
    refused.every(({ lostRace }) => lostRace) ? 'conflict' : 'forbidden',
    [...named, ...rest].join('; '),
  );
}

const shorten = (text: string): string =>
  text.length > NAME_BYTES ? cutText(text, NAME_BYTES) + ELLIPSIS : text;

const listRefusals = (refused: RefRefusal[]): RefRefusal[] =>
  refused.slice(0, LISTED_REFS).map(({ name, reason }) => ({ name: shorten(name), reason }));

const figuresOf = ({ pushId, cause, bytes, phaseMs }: PushFacts): Omit<PushFacts, 'origin' | 'hookEnv'> => ({
  pushId,
  cause,
  bytes,
  phaseMs,
});

/** Stores how each push ended: its event and its entry in the history of changes, in one transaction. */
export class Receipts {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Returns lines to show to the user. */
  async finished({ repo, facts, intentId, applied, hooks }: Landing): Promise<string[]> {
    const { store, catalog, changeLog, intents, policy, log } = this.#parts;
    const { origin, cause, pushId } = facts;
    const { moves = [], objects = 0, refused = [] } = applied ?? {};
    const record = (transaction: Transaction, draft: Draft): string[] => {
      if (intentId !== undefined) intents.remove(transaction, intentId);
      if (cause === 'largeFile' || (cause === 'pull' && !applied)) return [];
      const number = applied && changeLog.append(transaction, repo.id, { origin, cause, pushId }, draft);
      // The event of a fork or an import is that of its creation.
      if (repo.state === 'creating') return [];
      if (number !== undefined) catalog.markChanged(transaction, repo.id);
      if (number !== undefined && intentId !== undefined && hooks !== 'none') {
        const hooksDue = { number, env: { ...facts.hookEnv, ...applied?.hookEnv }, own: hooks === 'all' };
        intents.put(transaction, { id: intentId, repoId: repo.id, hooksDue });
      }
      const data = { ...figuresOf(facts), objects, ...listMoves(moves), refused: listRefusals(refused) };
      transaction.record(
        'push.finished',
        repoSubject(repo),
        number === undefined ? data : { ...data, number },
      );
      const isWholePush = refused.length === 0 && (cause === 'push' || cause === 'upload');
      return isWholePush ? policy.settleLock(transaction, origin, catalog.repos.get(repo.id) ?? repo) : [];
    };
    const lines = await changeLog.moves.withDraft(moves, (draft) =>
      store.commit(origin, (transaction) => record(transaction, draft)),
    );
    // The push is on record. If this fails, whoever next needs the known refs does it.
    if (applied) await changeLog.catchUp(repo.id).catch((error: unknown) => explainError(error, log));
    if (cause !== 'largeFile')
      log.info(
        { ...logFields(repo, facts), objects, refs: moves.length, refused: refused.length },
        'push finished',
      );
    return lines;
  }

  /** Never rejects. */
  async failed(
    { repo, facts, intentId }: Ending,
    { code, message }: AppError,
    more: { refused?: RefRefusal[]; hint?: string | undefined; wasCleanedUp?: boolean } = {},
  ): Promise<void> {
    const { store, intents, log } = this.#parts;
    const { refused, hint } = more;
    log.warn({ ...logFields(repo, facts), reason: message, hint }, 'push failed');
    const data = { ...figuresOf(facts), code, message, ...(refused && { refused: listRefusals(refused) }) };
    await store
      .commit(facts.origin, (transaction) => {
        if (intentId !== undefined) intents.remove(transaction, intentId);
        if (more.wasCleanedUp) transaction.record('push.recovered', repoSubject(repo), {});
        transaction.record('push.failed', repoSubject(repo), data);
      })
      .catch((error: unknown) => explainError(error, log));
  }
}

function logFields(
  repo: RepoRecord,
  { pushId, cause, origin, bytes, phaseMs }: PushFacts,
): Record<string, unknown> {
  const seconds = Object.values(phaseMs).reduce((sum, ms) => sum + ms, 0) / 1000;
  return {
    push: pushId,
    cause,
    repo: repo.name,
    user: origin.user?.username,
    address: origin.address,
    bytes,
    seconds,
  };
}
