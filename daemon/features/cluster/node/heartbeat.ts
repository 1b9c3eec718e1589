import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import { NEWEST_FORMAT } from '../../../base/store/format.ts';
import type { Log } from '../../../base/system/log.ts';
import { version } from '../../../base/system/version.ts';
import type { Leases, NodeFacts, NodeRow } from '../log/leases.ts';
import type { Term } from '../log/term.ts';
import type { LocalCopy } from './local-copy.ts';

export const BEATS_PER_LEASE = 8;
/** A node that keeps advancing reports no more often. */
const LEAST_GAP_MS = 100;

interface Parts {
  settings: Settings;
  log: Log;
  leases: Leases;
  copy: LocalCopy;
  programs: string;
  isStandIn: boolean;
}

interface Subject {
  readonly term: Term | undefined;
  readonly state: NodeFacts['state'];
}

export const homeOf = ({ data_dir }: Settings): string => `${hostname()}:${data_dir}`;

const fingerprintOf = (path: string): Promise<string | null> =>
  readFile(path)
    .then((pem) => new X509Certificate(pem).fingerprint256)
    .catch(() => null);

/** Renews the lease, tells the other nodes how this one is doing, and hears how they are. */
export class Heartbeat {
  /** As of the last beat. */
  nodes: NodeRow[] = [];
  readonly #parts: Parts;
  readonly #subject: Subject;
  readonly #scheduler: Scheduler;
  #lastBeat = 0;
  #isUrgent = false;
  #renewed: { term: Term; at: number } | undefined;

  constructor(parts: Parts, subject: Subject) {
    this.#parts = parts;
    this.#subject = subject;
    const next = (): Task => {
      const gap = this.#isUrgent ? LEAST_GAP_MS : parts.settings.cluster_lease / BEATS_PER_LEASE;
      // By a clock that is never set back, since a late beat loses the lease.
      return { dueAt: Date.now() + this.#lastBeat + gap - performance.now(), run: () => this.report() };
    };
    this.#scheduler = new Scheduler({ name: 'reporting to the cluster', next }, parts.log);
  }

  start(): void {
    this.#isUrgent = true;
    this.#scheduler.start();
  }

  soon(): void {
    this.#isUrgent = true;
    this.#scheduler.wake();
  }

  async stop(): Promise<void> {
    await this.#scheduler.stop();
    if (!this.#parts.isStandIn) await this.#parts.leases.signOff().catch(() => {});
  }

  /** Never rejects: whoever reads the log reports an outage. */
  async report(): Promise<void> {
    const { settings, leases, copy, programs, isStandIn } = this.#parts;
    const { term, state } = this.#subject;
    const began = performance.now();
    [this.#lastBeat, this.#isUrgent] = [began, false];
    if (term && this.#renewed?.term !== term) this.#renewed = { term, at: began };
    try {
      if (term && !(await leases.renew(term.epoch))) term.end('another node has taken the lease');
      if (term) this.#renewed = { term, at: began };
      if (!isStandIn)
        await leases.announce({
          state,
          position: copy.soundPosition,
          home: homeOf(settings),
          version,
          storeFormat: NEWEST_FORMAT,
          programs,
          fingerprint: settings.tls_certificate ? await fingerprintOf(settings.tls_certificate) : null,
        });
      this.nodes = await leases.nodes();
    } catch (error) {
      if (term && performance.now() - this.#renewed!.at > settings.cluster_lease) term.end(error);
    }
  }
}
