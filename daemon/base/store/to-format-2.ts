// Format 2 has keys with a scope, which an older daemon would take for keys with all rights. This step adds an index, and fills
// in from the event log what format 1 did not keep in its records. It names no code of the model, which will change.
import { hash } from 'node:crypto';
import type { JournalEntry } from '../../../schemas/events/index.ts';
import type { Collection } from './collection.ts';
import type { Store, Transaction } from './store.ts';

type Stored = Record<string, unknown> & { id: number };

export function toFormat2(store: Store, transaction: Transaction): void {
  const eventsOf = (type: string): JournalEntry[] => store.events.filter('type', type);
  /** A write through it leaves the indexes as they are. */
  const unindexed = (name: string): Collection<Stored> => store.collection<Stored>(name, {});
  const changed = ({ data }: JournalEntry, field: string): boolean =>
    Array.isArray(data['fields']) && data['fields'].includes(field);

  const users = unindexed('users');
  const byOutsideName = store.collection<Stored, 'outside'>('users', {
    outside: ({ externName }) => [[hash('sha256', String(externName).normalize('NFC').toLowerCase())]],
  });
  for (const user of users.all()) {
    if (['', 'internal'].includes(String(user['externType'])) || user['externName'] === '') continue;
    users.remove(transaction, user.id);
    byOutsideName.put(transaction, user);
  }

  const activated = new Set(
    eventsOf('user.updated').flatMap((event) => (changed(event, 'active') ? event.subject.id : [])),
  );
  for (const { subject, data } of eventsOf('user.registered'))
    if (data['active'] === false && !activated.has(subject.id))
      users.update(transaction, subject.id, { awaitsApproval: true });

  const formerUsers = unindexed('formerUsers');
  for (const { subject } of eventsOf('user.deleted'))
    formerUsers.put(transaction, { id: subject.id, username: subject.name, firstName: '', lastName: '' });

  const userGroups = unindexed('userGroups');
  for (const event of eventsOf('userGroup.updated'))
    if (changed(event, 'ownerId'))
      userGroups.update(transaction, event.subject.id, { ownerGetsNothing: false });

  const [webhooks, hooks, remotes] = [unindexed('webhooks'), unindexed('hooks'), unindexed('remotes')];
  const hookIds = new Map(hooks.all().map(({ id, name }) => [name, id]));
  const setUp = (records: Collection<Stored>, id: unknown, { actor }: JournalEntry): unknown =>
    actor && typeof id === 'number' && records.update(transaction, id, { setUpById: actor.id });
  for (const event of eventsOf('webhook.created')) setUp(webhooks, event.data['webhookId'], event);
  for (const event of eventsOf('hook.created')) setUp(hooks, hookIds.get(event.data['name']), event);
  for (const event of [...eventsOf('repo.imported'), ...eventsOf('remote.changed')])
    setUp(remotes, event.subject.id, event);
}
