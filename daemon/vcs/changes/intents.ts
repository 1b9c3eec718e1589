import { randomBytes } from 'node:crypto';
import type { EventData, PushCause } from '../../../schemas/events/index.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { Origin, Store } from '../../base/store/store.ts';
import type { Plan } from '../contract/push.ts';
import type { Draft, MovePages } from './move-pages.ts';

export const newPushId = (): string => randomBytes(8).toString('hex');

/** What every receipt says of a push. */
export interface PushFacts extends Pick<EventData<'push.failed'>, 'pushId' | 'bytes' | 'phaseMs'> {
  cause: Exclude<PushCause, 'disk'>;
  origin: Origin;
  hookEnv: Record<string, string>;
}

/** The sum of the transactions of one push that are through. */
export type Applied = Omit<Plan, 'stateBefore'>;

/** Adds a transaction to those that came before it in the same push. */
export function sumUp(earlier: Applied | undefined, { moves, objects, refused, hookEnv }: Plan): Applied {
  if (!earlier) return { moves, objects, refused, hookEnv };
  return {
    moves: earlier.moves.concat(moves),
    objects: Math.max(earlier.objects, objects),
    refused,
    hookEnv: { ...earlier.hookEnv, ...hookEnv },
  };
}

export interface ApprovedPlan extends Plan {
  /** Digests of those that the repository lacked. */
  largeFiles: string[];
}

/** With a `draftId`, the moves are in that draft of `MovePages`, and the list is empty. */
export type Stored<Whole extends Applied> = Whole & { draftId?: number };

export const toStored = <Whole extends Applied>(whole: Whole, { draftId }: Draft): Stored<Whole> =>
  draftId === undefined ? whole : { ...whole, moves: [], draftId };

export async function fromStored<Whole extends Applied>(
  stored: Stored<Whole>,
  pages: MovePages,
): Promise<Whole> {
  return stored.draftId === undefined ? stored : { ...stored, moves: await pages.read(stored.draftId) };
}

/** Work in a repository's folder that the next start must see to if the daemon dies. Version 0.2 has only the ids. */
export interface Intent {
  id: number;
  repoId: number;
  /** It changes no history. */
  isUpkeep?: true;
  /** It is a chore, outside the turn, which a worker may still be doing after the daemon's death. */
  isChore?: true;
  push?: PushFacts;
  /** A transaction that was approved, and may or may not have happened. */
  plan?: Stored<ApprovedPlan>;
  /** The earlier transactions of the same push. */
  applied?: Stored<Applied> | undefined;
  /** The push is on record, and only its hooks are left. `own` includes those of the repository's folder. */
  hooksDue?: { number: number; env: Record<string, string>; own: boolean; isQueued?: true };
}

export type Intents = Collection<Intent, 'planned' | 'chore'>;

export const openIntents = (store: Store): Intents =>
  store.collection('pushIntents', {
    planned: ({ plan, repoId }: Intent) => (plan ? [[repoId]] : []),
    chore: ({ isChore, repoId }: Intent) => (isChore ? [[repoId]] : []),
  });
