import { AppError } from '../../../../schemas/errors.ts';
import type { Log } from '../../../base/system/log.ts';
import { Outage, reasonOf } from '../../../base/system/outage.ts';
import { LOG_FORMAT } from '../log/entry.ts';
import type { Head, Leases } from '../log/leases.ts';

/** A connection that fails this soon was dead before, as after a restart of PostgreSQL. */
const STALE_CONNECTION_MS = 200;

/** Asks PostgreSQL where the log ends. Those who ask at the same time share a query. */
export class HeadWatcher {
  /** The last answer. */
  last: Head | undefined;
  /** Since when the questions have failed. */
  failingSince: number | undefined;
  readonly #leases: Leases;
  readonly #clusterId: string;
  readonly #log: Log;
  #running: Promise<Head> | undefined;
  #next: Promise<Head> | undefined;

  constructor(leases: Leases, clusterId: string, log: Log) {
    this.#leases = leases;
    this.#clusterId = clusterId;
    this.#log = log;
  }

  /** The answer is to a question that was asked after this call, and so covers all that was acknowledged before it. */
  look(): Promise<Head> {
    if (!this.#running) return (this.#running = this.#ask().finally(() => (this.#running = undefined)));
    // During an outage nobody waits for two time-outs in a row.
    return (this.#next ??= this.#running
      .finally(() => (this.#next = undefined))
      .then(() => this.#running ?? this.look()));
  }

  async #ask(): Promise<Head> {
    const began = performance.now();
    try {
      const head = await this.#leases.head().catch((error: unknown) => {
        if (performance.now() - began > STALE_CONNECTION_MS) throw error;
        return this.#leases.head();
      });
      if (head.clusterId !== this.#clusterId)
        throw new Outage('cluster_url leads to another cluster', head.clusterId);
      if (head.logFormat > LOG_FORMAT)
        throw new AppError('unavailable', 'the cluster needs a newer Faliro on this node');
      if (this.failingSince !== undefined) this.#log.info('PostgreSQL answers again');
      this.failingSince = undefined;
      return (this.last = head);
    } catch (error) {
      if (this.failingSince === undefined) this.#log.warn({ reason: reasonOf(error) }, 'cannot read the log');
      this.failingSince ??= began;
      throw error;
    }
  }
}
