import { KiB, MiB } from '../../../../schemas/units.ts';
import type { LogPlace } from '../../../base/store/membership.ts';
import type { Database } from './database.ts';
import type { Entry } from './entry.ts';

const READ_BYTES = 4 * MiB;
const READ_ENTRIES = 1000;
/** The slowest line that an entry is given time for. */
const LEAST_BYTES_PER_MS = KiB / 10;

const UPKEEP_MS = 10 * 60_000;
const ENTRY = 'position, entry_id AS "entryId"';

export interface Snapshot extends LogPlace {
  objects: string[];
}

/** The ordered log, and the snapshots that let its start be dropped. */
export class ClusterLog {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /**
   * Adds the entry if the log ends in `previous` and the lease has this epoch, and returns whether the log holds it. Safe to
   * repeat. Without an epoch it puts back an entry that the log once held.
   */
  async append(
    { position, entryId, bytes }: Entry,
    previous: string,
    epoch: number | null,
  ): Promise<boolean> {
    const added = await this.#database.query(
      `WITH head AS (
         UPDATE faliro_cluster SET position = $1, entry_id = $2 WHERE entry_id = $3 AND epoch = coalesce($4, epoch)
         RETURNING position, entry_id
       ) INSERT INTO faliro_log SELECT position, entry_id, $5 FROM head RETURNING position`,
      [position, entryId, previous, epoch, bytes],
      bytes.length / LEAST_BYTES_PER_MS,
    );
    return added.length > 0 || (await this.idAt(position)) === entryId;
  }

  async idAt(position: number): Promise<string | undefined> {
    const sql = `SELECT ${ENTRY} FROM faliro_log WHERE position = $1`;
    return (await this.#database.query<LogPlace>(sql, [position]))[0]?.entryId;
  }

  /** Some of the entries after `place`. `dropped` if the log starts later, and `diverged` if it has another entry there. */
  async after(place: LogPlace): Promise<Entry[] | 'dropped' | 'diverged'> {
    const [own, ...later] = await this.#database.query<LogPlace & { size: number }>(
      `SELECT ${ENTRY}, octet_length(writes) AS size FROM faliro_log WHERE position >= $1 ORDER BY position LIMIT $2`,
      [place.position, READ_ENTRIES],
    );
    if (own?.position !== place.position) return own ? 'dropped' : 'diverged';
    if (own.entryId !== place.entryId) return 'diverged';
    let [count, size] = [0, 0];
    while (count < later.length && size < READ_BYTES) size += later[count++]!.size;
    const entries = await this.#database.query<Entry>(
      `SELECT ${ENTRY}, writes AS bytes FROM faliro_log WHERE position > $1 AND position <= $2 ORDER BY position`,
      [place.position, place.position + count],
      size / LEAST_BYTES_PER_MS,
    );
    return entries.length === count ? entries : 'dropped';
  }

  /** The newest first. */
  snapshots(): Promise<Snapshot[]> {
    return this.#database.query(`SELECT ${ENTRY}, objects FROM faliro_snapshots ORDER BY position DESC`);
  }

  /** Keeps the snapshot before it, and the log from there on. Only the leader of this epoch can. */
  async addSnapshot(
    { position, entryId, objects }: Snapshot,
    epoch: number,
    signal: AbortSignal,
  ): Promise<void> {
    await this.#database.query(
      `WITH added AS (
         INSERT INTO faliro_snapshots SELECT $1, $2, $3 FROM faliro_cluster WHERE epoch = $4
         ON CONFLICT DO NOTHING RETURNING (SELECT max(position) FROM faliro_snapshots WHERE position < $1) AS kept
       ), older AS (DELETE FROM faliro_snapshots WHERE position < (SELECT kept FROM added))
       DELETE FROM faliro_log WHERE position < (SELECT kept FROM added)`,
      [position, entryId, objects, epoch],
      UPKEEP_MS,
      signal,
    );
  }

  /** Notes that just these are unused now, and returns those that have been for `graceMs`. */
  async noteUnused(keys: string[], graceMs: number, signal: AbortSignal): Promise<string[]> {
    const rows = await this.#database.query<{ key: string }>(
      `WITH unused AS (SELECT unnest($1::text[]) AS key),
       gone AS (DELETE FROM faliro_unused_objects o WHERE NOT EXISTS (SELECT FROM unused WHERE key = o.key)),
       added AS (INSERT INTO faliro_unused_objects SELECT key, now() FROM unused ON CONFLICT DO NOTHING)
       SELECT key FROM faliro_unused_objects JOIN unused USING (key) WHERE since <= now() - $2 * interval '1 ms'`,
      [keys, graceMs],
      UPKEEP_MS,
      signal,
    );
    return rows.map(({ key }) => key);
  }
}
