import type { GuardedKind, Level } from '../../../schemas/permissions.ts';
import type { Transaction } from '../../base/store/store.ts';
import { DEFAULT_USER_ID } from '../accounts/users.ts';
import { type Guarded, type Holder, isSameHolder } from '../permissions/levels.ts';
import type { GuardedObjects, GuardedRecord } from './guarded-objects.ts';

export const isEveryone = ({ holder, id }: Holder): boolean => holder === 'user' && id === DEFAULT_USER_ID;

/** What changes in an object when a holder gets `level`, or loses their grant for null. */
export function regrant(
  object: Guarded,
  { holder, id }: Holder,
  level: Level | null,
): Partial<GuardedRecord> {
  if (isEveryone({ holder, id })) return { baseline: level ?? 'none' };
  const found = object.grants.findIndex((grant) => isSameHolder(grant, { holder, id }));
  const replacement = level === null ? [] : [{ holder, id, level }];
  return { grants: object.grants.toSpliced(found < 0 ? Infinity : found, 1, ...replacement) };
}

/** What changes in an object when someone is made its owner, who then manages it wherever it came from. */
export const ownedBy = (object: Guarded, ownerId: number | undefined): Partial<GuardedRecord> =>
  ownerId === undefined ? {} : { ownerId, ...(object.ownerGetsNothing && { ownerGetsNothing: false }) };

/** The names of the changes, for an event. */
export const changedFields = (changes: object): string[] => [
  ...new Set(Object.keys(changes).map((name) => (name === 'ownerGetsNothing' ? 'ownerId' : name))),
];

export function revokeEverywhere(transaction: Transaction, guarded: GuardedObjects, holder: Holder): void {
  for (const kind of Object.keys(guarded) as GuardedKind[]) {
    const { records, update } = guarded[kind];
    for (const object of records.filter('holder', holder.holder, holder.id))
      update(transaction, object.id, regrant(object, holder, null));
  }
}

/** A few names, and how many more there are. */
export function nameSome(objects: { name: string }[]): string {
  const shown = objects.slice(0, 5).map(({ name }) => `\`${name}\``);
  return (
    shown.join(', ') + (objects.length > shown.length ? ` and ${objects.length - shown.length} more` : '')
  );
}
