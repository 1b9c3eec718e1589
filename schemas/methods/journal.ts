import { JournalEntry } from '../events.ts';
import { method, pageOf, paging } from '../method.ts';

export const listJournal = method('journal.list', {
  summary: 'Lists who did what, newest first.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: paging,
  result: pageOf(JournalEntry),
});
