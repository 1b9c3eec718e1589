import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { StoredRemote } from '../remotes/remote-urls.ts';

export interface MirrorRecord extends StoredRemote {
  id: number;
  repoId: number;
  /** Who last gave its URL or its credentials. */
  setUpById?: number | undefined;
  enabled: boolean;
  /** Null while it has all changes. */
  dueAt: number | null;
  /** Counts the times that it became due, which tells a push whether one has come since it began. */
  requests: number;
  /** The number of the repository's last change when the last push that succeeded began. */
  sentChange: number | null;
  /** It has had all large files of the history that it holds. Otherwise, the next push offers all. */
  hasAllFiles: boolean;
  failures: number;
  lastSuccessAt: number | null;
  error: string | null;
  warning: string | null;
}

const indexes = {
  repo: ({ repoId }) => [[repoId]],
  due: ({ enabled, dueAt }) => (enabled && dueAt !== null ? [[dueAt]] : []),
} satisfies Indexes<MirrorRecord>;

export type MirrorRecords = Collection<MirrorRecord, keyof typeof indexes>;

export const openMirrorRecords = (store: Store): MirrorRecords =>
  store.collection<MirrorRecord, keyof typeof indexes>('mirrors', indexes);

/** For a restored store: a push would take from each mirror what it has got since the backup. Returns how many. */
export function pauseRestored(transaction: Transaction, records: MirrorRecords): number {
  const warning =
    'a restore has paused it, since it may hold newer commits; fetch those before you resume it';
  const running = records.all().filter(({ enabled }) => enabled);
  for (const { id } of running) records.update(transaction, id, { enabled: false, warning });
  return running.length;
}

/** The changes that make it due. One that is failing keeps its time, unless `atOnce`. */
export const madeDue = ({ requests, dueAt }: MirrorRecord, atOnce = false): Partial<MirrorRecord> => ({
  requests: requests + 1,
  dueAt: atOnce ? Date.now() : (dueAt ?? Date.now()),
});
