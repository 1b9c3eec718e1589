import type { NodeState } from '../../../../schemas/methods/cluster.ts';
import type { LogPlace } from '../../../base/store/membership.ts';
import { type Database, DatabaseOutage } from './database.ts';

/** The end of the log and the lease, at one moment. */
export interface Head extends LogPlace {
  clusterId: string;
  logFormat: number;
  epoch: number;
  /** Null unless its lease still runs. */
  leader: string | null;
  /** The only node that may take the lease for now. */
  successor: string | null;
  /** By the database's clock. */
  now: number;
}

/** What a node says of itself. */
export interface NodeFacts {
  state: Exclude<NodeState, 'down'>;
  /** 0 until it has all files. */
  position: number;
  /** The host name and the data folder. */
  home: string;
  version: string;
  /** The newest format of the store that it reads. */
  storeFormat: number;
  /** Its git and hg. */
  programs: string;
  /** SHA-256 of its TLS certificate, which the other nodes then need no authority for. */
  fingerprint: string | null;
}

export interface NodeRow extends NodeFacts {
  address: string;
  isAlive: boolean;
  /** Changes with each heartbeat. */
  aliveUntil: number;
}

export const liveNodesOtherThan = (own: string, nodes: NodeRow[]): NodeRow[] =>
  nodes.filter(({ address, isAlive }) => isAlive && address !== own);

const IN_MS = `* interval '1 ms'`;
const millisecondsOf = (time: string): string => `(extract(epoch FROM ${time}) * 1000)::bigint`;

/** Who leads, and which nodes are alive, both by the database's clock. */
export class Leases {
  readonly #database: Database;
  readonly #address: string;
  readonly #leaseMs: number;

  constructor(database: Database, address: string, leaseMs: number) {
    this.#database = database;
    this.#address = address;
    this.#leaseMs = leaseMs;
  }

  /** A standby would answer with the past, so there the statement fails, which also drops the connection. */
  async head(): Promise<Head> {
    const [head] = await this.#database.query<Head>(
      `SELECT id AS "clusterId", log_format AS "logFormat", position, entry_id AS "entryId", epoch,
         CASE WHEN lease_end > now() THEN leader END AS leader, CASE WHEN lease_end > now() THEN successor END AS successor,
         ${millisecondsOf('now()')} AS now, pg_current_wal_lsn() IS NULL AS "isStandby"
       FROM faliro_cluster`,
    );
    if (!head) throw new DatabaseOutage('the database holds no cluster');
    return head;
  }

  /** Returns the new epoch. Only a node that holds the whole log gets one. */
  async take({ entryId }: LogPlace): Promise<number | undefined> {
    const [row] = await this.#database.query<{ epoch: number }>(
      `UPDATE faliro_cluster SET epoch = epoch + 1, leader = $1, successor = NULL, lease_end = now() + $2 ${IN_MS}
       WHERE entry_id = $3 AND (lease_end <= now() OR $1 IN (leader, successor)) RETURNING epoch`,
      [this.#address, this.#leaseMs, entryId],
    );
    return row?.epoch;
  }

  /** False if another node has taken it. */
  async renew(epoch: number): Promise<boolean> {
    const rows = await this.#database.query(
      `UPDATE faliro_cluster SET lease_end = now() + $3 ${IN_MS} WHERE epoch = $1 AND leader = $2 RETURNING epoch`,
      [epoch, this.#address, this.#leaseMs],
    );
    return rows.length > 0;
  }

  /** The new epoch keeps out an append that is still on its way. */
  async release(epoch: number, successor: string | undefined): Promise<void> {
    await this.#database.query(
      `UPDATE faliro_cluster SET epoch = epoch + 1, leader = NULL, successor = $3, lease_end = now() + $4 ${IN_MS}
       WHERE epoch = $1 AND leader = $2`,
      [epoch, this.#address, successor, successor ? this.#leaseMs : 0],
    );
  }

  async announce(facts: NodeFacts): Promise<void> {
    await this.#database.query(
      `INSERT INTO faliro_nodes VALUES ($1, $2, now() + $3 ${IN_MS})
       ON CONFLICT (address) DO UPDATE SET facts = excluded.facts, alive_until = excluded.alive_until`,
      [this.#address, JSON.stringify(facts), this.#leaseMs],
    );
  }

  /** Also forgets the nodes that are no longer listed. */
  async signOff(): Promise<void> {
    await this.#database.query(
      `DELETE FROM faliro_nodes WHERE address = $1 OR alive_until < now() - interval '1 day'`,
      [this.#address],
    );
  }

  /** One that has died stays for a day. */
  async nodes(): Promise<NodeRow[]> {
    const rows = await this.#database.query<Omit<NodeRow, keyof NodeFacts> & { facts: NodeFacts }>(
      `SELECT address, facts, alive_until > now() AS "isAlive", ${millisecondsOf('alive_until')} AS "aliveUntil"
       FROM faliro_nodes WHERE alive_until >= now() - interval '1 day' ORDER BY address`,
    );
    return rows.map(({ facts, ...row }) => ({ ...facts, ...row }));
  }
}
