import type { LogPlace } from '../../../base/store/membership.ts';
import { type Database, DatabaseOutage } from './database.ts';
import { encode, LOG_FORMAT } from './entry.ts';

const TABLES = `
  CREATE TABLE IF NOT EXISTS faliro_cluster (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    id text NOT NULL, log_format integer NOT NULL, key_check text NOT NULL,
    position bigint NOT NULL, entry_id text NOT NULL,
    epoch bigint NOT NULL, leader text, successor text, lease_end timestamptz NOT NULL
  );
  CREATE TABLE IF NOT EXISTS faliro_log (position bigint PRIMARY KEY, entry_id text NOT NULL, writes bytea NOT NULL);
  CREATE TABLE IF NOT EXISTS faliro_snapshots (
    position bigint PRIMARY KEY, entry_id text NOT NULL, objects text[] NOT NULL
  );
  CREATE TABLE IF NOT EXISTS faliro_nodes (address text PRIMARY KEY, facts jsonb NOT NULL, alive_until timestamptz NOT NULL);
  CREATE TABLE IF NOT EXISTS faliro_unused_objects (key text PRIMARY KEY, since timestamptz NOT NULL)`;

/** The epoch of what `faliro cluster init` writes. The first leader has the next. */
export const FIRST_EPOCH = 1;
const NO_SUCH_TABLE = '42P01';

export interface Identity {
  id: string;
  logFormat: number;
  /** Shows whether a node has the right `instance.key`, and gives nothing of it away. */
  keyCheck: string;
  epoch: number;
}

/** Undefined if the database holds no cluster. */
export async function readIdentity(database: Database): Promise<Identity | undefined> {
  const sql = 'SELECT id, log_format AS "logFormat", key_check AS "keyCheck", epoch FROM faliro_cluster';
  try {
    return (await database.query<Identity>(sql))[0];
  } catch (error) {
    if (error instanceof DatabaseOutage && error.sqlState === NO_SUCH_TABLE) return undefined;
    throw error;
  }
}

export async function createTables(database: Database): Promise<void> {
  await database.query(TABLES);
}

/** Makes the cluster, or replaces one with this id that never had a leader. False if there is another. */
export async function createCluster(
  database: Database,
  { id, keyCheck }: Pick<Identity, 'id' | 'keyCheck'>,
  { position, entryId }: LogPlace,
  snapshotObjects: string[],
): Promise<boolean> {
  const rows = await database.query(
    `WITH made AS (
       INSERT INTO faliro_cluster AS old (id, log_format, key_check, position, entry_id, epoch, lease_end)
       VALUES ($1, $2, $3, $4, $5, $6, now())
       ON CONFLICT (only_row) DO UPDATE SET entry_id = $5 WHERE old.id = $1 AND old.epoch = $6
       RETURNING position, entry_id
     ), first AS (
       INSERT INTO faliro_log SELECT position, entry_id, $7 FROM made ON CONFLICT (position) DO UPDATE SET entry_id = $5
     )
     INSERT INTO faliro_snapshots SELECT position, entry_id, $8 FROM made
     ON CONFLICT (position) DO UPDATE SET entry_id = $5, objects = $8 RETURNING position`,
    [id, LOG_FORMAT, keyCheck, position, entryId, FIRST_EPOCH, encode([]), snapshotObjects],
  );
  return rows.length > 0;
}
