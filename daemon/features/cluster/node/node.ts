import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { NEWEST_FORMAT } from '../../../base/store/format.ts';
import type { LogPlace } from '../../../base/store/membership.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import { Outage, reasonOf } from '../../../base/system/outage.ts';
import { settlesWithin } from '../../../base/system/settles-within.ts';
import type { ClusterLog } from '../log/cluster-log.ts';
import { type Head, type Leases, liveNodesOtherThan, type NodeFacts } from '../log/leases.ts';
import { Term } from '../log/term.ts';
import { MissingObject } from '../objects/objects.ts';
import type { Scopes } from '../scopes/scopes.ts';
import { Heartbeat } from './heartbeat.ts';
import { Diverged, type LocalCopy } from './local-copy.ts';
import { HeadWatcher } from './watcher.ts';

const POLL_MS = 200;
const AFTER_FAULT_MS = 1000;
/** A write that its leader's failure has left waiting gets this long to fail in its own words. */
const ORPHAN_MS = 2000;
const LONGEST_STOP_MS = 120_000;

/** What only the leader does. */
export interface Duties {
  /** Finishes or undoes what the last leader left, and starts the jobs. */
  start(): Promise<void>;
  /** Stops the jobs and all other work that runs by itself. */
  stop(): Promise<void>;
  /** Cancels what still writes to repositories, and resolves once that has ended. */
  abandon(): Promise<void>;
  /** A write goes on that no request waits for. */
  isBusy(): boolean;
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  clusterLog: ClusterLog;
  leases: Leases;
  copy: LocalCopy;
  scopes: Scopes;
  programs: string;
  /** A command that stands in for a stopped daemon. No node can reach it, so it leads only while none is alive. */
  isStandIn: boolean;
}

/** Follows the log, and leads when the lease is free. */
export class ClusterNode {
  readonly address: string;
  readonly watcher: HeadWatcher;
  readonly heartbeat: Heartbeat;
  /** Set during a hand-over: new writes wait. */
  isPaused = false;
  /** It has had all files since it started. */
  hasJoined = false;
  /** Who is to follow this node's term. */
  successor: string | undefined;
  readonly #parts: Parts;
  readonly #stopping = new AbortController();
  readonly #changes = new EventEmitter<{ change: []; wake: [] }>().setMaxListeners(0);
  #term: Term | undefined;
  #isLeaving = false;
  /** It leads, and has finished what the last leader left. */
  #isReady = false;
  #isDiverged = false;
  /** `wake` was called during the current step, so the next one follows at once. */
  #isWoken = false;
  #lastFault: { reason: string; times: number } | undefined;
  #running = Promise.resolve();

  constructor(parts: Parts) {
    const { settings, leases, copy, log } = parts;
    this.#parts = parts;
    this.address = settings.cluster_address;
    this.watcher = new HeadWatcher(leases, copy.place.clusterId, log);
    this.heartbeat = new Heartbeat(parts, this);
    copy.on('change', () => this.#changes.emit('change'));
  }

  /** Undefined unless it leads. */
  get term(): Term | undefined {
    return this.#term?.signal.aborted ? undefined : this.#term;
  }

  get takesWrites(): boolean {
    return this.term !== undefined && this.#isReady && !this.isPaused;
  }

  /** Its copy is whole and readable, though it may be behind. */
  get isServing(): boolean {
    return this.#parts.copy.isSound && !this.#isDiverged && this.#storeFormat === NEWEST_FORMAT;
  }

  /** It has not heard of changes for as long as a lease lasts. */
  get isCutOff(): boolean {
    const since = this.watcher.failingSince ?? Infinity;
    return this.#isDiverged || performance.now() - since > this.#parts.settings.cluster_lease;
  }

  get state(): NodeFacts['state'] {
    if (this.#isLeaving) return 'stopping';
    if (this.#isDiverged) return 'diverged';
    return this.#parts.copy.isSound ? 'ready' : 'joining';
  }

  start(duties: Duties): void {
    this.#running = this.#parts.scopes.run(undefined, () => this.#run(duties));
    this.heartbeat.start();
  }

  /** It will stop, and so takes no lease from now on. */
  leave(): void {
    this.#isLeaving = true;
  }

  /** Gives up the lease, if it has it, and leaves the list of nodes. */
  async stop(): Promise<void> {
    this.leave();
    this.#stopping.abort();
    this.#term?.end('it is stopping');
    this.wake();
    await this.#running;
    await this.heartbeat.stop();
  }

  /** Ends the term if the log says that another has begun. Throws unless PostgreSQL answers. */
  async look(): Promise<Head> {
    const { term } = this;
    const head = await this.watcher.look();
    if (term && head.epoch !== term.epoch) term.end('another node has taken the lease');
    return head;
  }

  wake(): void {
    this.#isWoken = true;
    this.#changes.emit('wake');
  }

  /** Whether it can answer as of this place in the log, after a wait of at most `ms`. In a hurry, it waits for no large fetch. */
  async reach({ position, entryId }: LogPlace, ms: number, { isInHurry = false } = {}): Promise<boolean> {
    const { copy } = this.#parts;
    const isThere = (): boolean => {
      const own = copy.place;
      return this.isServing && (own.position > position || own.entryId === entryId);
    };
    if (isThere()) return true;
    this.wake();
    await this.#until(() => isThere() || (isInHurry && (copy.isFetchingMuch || !this.isServing)), ms);
    return isThere();
  }

  /** Asks again whenever the copy advances or the role changes. */
  async #until(isSo: () => boolean, ms: number): Promise<void> {
    const timeout = AbortSignal.timeout(Math.ceil(Math.max(0, ms)));
    while (!isSo() && !timeout.aborted)
      await once(this.#changes, 'change', { signal: timeout }).catch(() => {});
  }

  get #storeFormat(): number {
    return this.#parts.store.value<number>('format').get()!;
  }

  async #run(duties: Duties): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      this.#isWoken = false;
      const wait = await this.#step(duties).then(
        () => POLL_MS,
        (error: unknown) => this.#noteFault(error),
      );
      if (wait > POLL_MS) await sleep(wait, undefined, { signal }).catch(() => {});
      else if (!this.#isWoken)
        await once(this.#changes, 'wake', { signal: AbortSignal.timeout(wait) }).catch(() => {});
    }
  }

  async #step(duties: Duties): Promise<void> {
    const { copy, leases } = this.#parts;
    const head = await this.look();
    const before = [copy.place.position, this.state].join();
    await copy.catchUp(head, this.#stopping.signal);
    [this.#isDiverged, this.#lastFault] = [false, undefined];
    this.hasJoined ||= copy.isSound;
    if (before !== [copy.place.position, this.state].join()) this.heartbeat.soon();
    const isFree = [null, this.address].includes(head.leader ?? head.successor);
    const epoch = isFree && (await this.#mayLead()) && (await leases.take(copy.place));
    if (epoch) await this.#lead(epoch, duties);
  }

  /** The leader migrates the store, which it may do only once every node can read the result. */
  async #mayLead(): Promise<boolean> {
    if (this.#isLeaving || this.#storeFormat > NEWEST_FORMAT) return false;
    if (!this.#parts.isStandIn && this.#storeFormat === NEWEST_FORMAT) return true;
    const others = liveNodesOtherThan(this.address, await this.#parts.leases.nodes());
    if (this.#parts.isStandIn) return others.length === 0;
    return others.every(({ state, storeFormat }) => storeFormat >= NEWEST_FORMAT || state === 'stopping');
  }

  async #lead(epoch: number, duties: Duties): Promise<void> {
    const { settings, log, store, clusterLog, leases, copy, scopes } = this.#parts;
    const term = new Term(
      { tables: store.tables, log: clusterLog, leaseMs: settings.cluster_lease, copy },
      epoch,
    );
    const ended = once(term.signal, 'abort');
    term.signal.addEventListener('abort', () => copy.distrust());
    this.#term = term;
    if (this.#stopping.signal.aborted) term.end('it is stopping');
    log.info({ epoch }, 'this node leads the cluster');
    await duties.start().catch((error: unknown) => term.end(error));
    this.#isReady = true;
    this.#changes.emit('change');
    await ended;

    // A term that ends as it should has words for its reason, and any other an error.
    const isPlanned = typeof term.signal.reason === 'string';
    log[isPlanned ? 'info' : 'warn'](
      { epoch, reason: reasonOf(term.signal.reason) },
      'this node no longer leads',
    );
    const [orphans, { successor }] = [[...scopes.writers], this];
    [this.#isReady, this.isPaused, this.successor] = [false, false, undefined];
    const stopped = Promise.all([duties.abandon(), duties.stop()]);
    await term.idle;
    await leases.release(epoch, successor).catch(() => {});
    this.#changes.emit('change');
    this.heartbeat.soon();
    void scopes.writers.emptied(ORPHAN_MS).then(() => {
      for (const scope of orphans) scope.onOrphaned?.();
    });
    if (!(await settlesWithin(stopped, LONGEST_STOP_MS)))
      log.error({ epoch }, 'its work as leader has not ended, so this node cannot follow; restart it');
    await stopped;
    // Others get the first chance at the lease, in case the fault is this node's.
    if (!isPlanned) await sleep(AFTER_FAULT_MS, undefined, { signal: this.#stopping.signal }).catch(() => {});
  }

  /** Returns how long to wait. A fault that lasts is logged once. */
  #noteFault(error: unknown): number {
    const reason = reasonOf(error);
    if (error instanceof Diverged) this.#isDiverged = true;
    const times = reason === this.#lastFault?.reason ? this.#lastFault.times + 1 : 1;
    this.#lastFault = { reason, times };
    // An object is lost only if the newest entries name it too, which the second try shows.
    const isNews = times === (error instanceof MissingObject ? 2 : 1);
    if (isNews && this.watcher.failingSince === undefined && !this.#stopping.signal.aborted)
      this.#parts.log[error instanceof Outage ? 'warn' : 'error']({ reason }, 'cannot follow the log');
    return error instanceof Outage ? 2 * POLL_MS : AFTER_FAULT_MS;
  }
}
