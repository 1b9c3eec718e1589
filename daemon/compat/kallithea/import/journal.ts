import type { EventData, EventType, JournalEntry } from '../../../../schemas/events/index.ts';
import { SERVER_SUBJECT, type Transaction } from '../../../base/store/store.ts';
import { userSubject } from '../../../model/accounts/users.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';
import { OldRights } from './old-rights.ts';

type Entry = Omit<JournalEntry, 'id'>;
type TypeAndData = { [Type in EventType]: { type: Type; data: EventData<Type> } }[EventType];

/**
 * All who can read a repository see `kallithea.action`, so fetches get other types, and a private fork's
 * name is dropped.
 */
function translateAction(text: string, publicNames: Set<string>): TypeAndData {
  const [action = '', parameter = ''] = text.split(/:(.*)/s);
  if (action === 'pull') return { type: 'repo.pulled', data: {} };
  if (action === 'user_downloaded_archive')
    return { type: 'repo.archiveDownloaded', data: { fileName: parameter } };
  if (['user_forked_repo', 'user_created_fork', 'admin_forked_repo'].includes(action))
    return { type: 'repo.forked', data: { fork: publicNames.has(parameter) ? parameter : null } };
  return { type: 'kallithea.action', data: { action, parameter } };
}

/** The time of a user's last sign-in is that of their newest such event. Newest first. */
async function lastSignIns(run: ImportRun): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const row of run.source.rows('users')) {
    const [time, user] = [row.time('last_login'), run.users.require(run.userId(row.id))];
    const actor = { id: user.id, username: user.username };
    if (time !== undefined)
      entries.push({
        time,
        type: 'user.signedIn',
        actor,
        address: null,
        subject: userSubject(user),
        data: {},
      });
  }
  return entries.sort((a, b) => b.time - a.time);
}

/**
 * Must run before anything else records an event, since ids must rise with time. A deleted user or
 * repository has the id 0.
 */
export async function carryJournal(run: ImportRun): Promise<void> {
  const { events } = run.store;
  const signIns = await lastSignIns(run);
  const addSignInsUpTo = (transaction: Transaction, time: number): void => {
    while (signIns.length > 0 && signIns.at(-1)!.time <= time) events.insert(transaction, signIns.pop()!);
  };
  const publicNames = await (await OldRights.read(run.source)).publicRepoNames();
  const highest = { users: 0, repos: 0 };
  let time = 0;

  function entryOf(row: Row): Entry {
    const actor = { id: run.userId(row.number('user_id') ?? 0), username: row.text('username') };
    const repo = { id: row.number('repository_id') ?? 0, name: row.text('repository_name') };
    highest.users = Math.max(highest.users, actor.id);
    highest.repos = Math.max(highest.repos, repo.id);
    time = row.time('action_date') ?? time;
    return {
      time,
      ...translateAction(row.text('action'), publicNames),
      actor:
        actor.id || actor.username
          ? { ...actor, username: actor.username || run.users.nameOf(actor.id) }
          : null,
      address: row.line('user_ip') || null,
      subject: repo.id || repo.name ? { kind: 'repo', ...repo } : SERVER_SUBJECT,
    };
  }

  await run.each('user_logs', 'journal entries', (transaction, row) => {
    const entry = entryOf(row);
    addSignInsUpTo(transaction, entry.time);
    events.insert(transaction, entry);
    return true;
  });
  await run.commit((transaction) => {
    addSignInsUpTo(transaction, Infinity);
    for (const [collection, id] of Object.entries(highest)) run.reserve(transaction, collection, id);
  });
}
