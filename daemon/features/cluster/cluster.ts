import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../schemas/errors.ts';
import type { Finding } from '../../../schemas/methods/doctor.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { HttpHandler } from '../../base/http/exchange.ts';
import type { Route } from '../../base/http/http-server.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import type { Store } from '../../base/store/store.ts';
import type { Log } from '../../base/system/log.ts';
import { reasonOf } from '../../base/system/outage.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { Holds } from '../../model/repos/holds.ts';
import type { Backends } from '../../vcs/contract/backends.ts';
import type { MaintenanceByType } from '../../vcs/contract/maintenance.ts';
import { FileLogger } from './files/file-logger.ts';
import { examineCluster, findLostObjects } from './findings.ts';
import { liveNodesOtherThan } from './log/leases.ts';
import { collectorOf } from './node/collector.ts';
import type { Links } from './node/connect.ts';
import { findSuccessor, handOver } from './node/hand-over.ts';
import { LocalCopy } from './node/local-copy.ts';
import { ClusterNode, type Duties } from './node/node.ts';
import { Pins } from './objects/pins.ts';
import { AsideSender } from './requests/asides.ts';
import { Envelopes, type Port } from './requests/envelope.ts';
import { Front } from './requests/front.ts';
import { Peers } from './requests/peers.ts';
import { Router } from './requests/router.ts';
import { roleOf } from './role.ts';
import { Scopes } from './scopes/scopes.ts';

/** On top of the lease: the time for the next leader to get ready. */
const TAKE_OVER_MS = 12_000;
/** A start is reported after this long even if the node is still fetching files, as it passes requests on meanwhile. */
const START_MS = 10_000;
/** Lets a load balancer see that the node is stopping before its port closes. */
const LINGER_MS = 2500;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  catalog: Catalog;
  holds: Holds;
  backends: Backends;
  maintenance: MaintenanceByType;
  scratchDir: string;
  isStandIn: boolean;
}

/** This daemon as a node of a cluster. It takes over the store's commits and the logging of repositories' files. */
export class Cluster {
  readonly links: Links;
  readonly scopes = new Scopes();
  readonly copy: LocalCopy;
  readonly node: ClusterNode;
  readonly router: Router;
  readonly asides: AsideSender;
  readonly #parts: Parts;
  readonly #pins = new Pins();
  readonly #envelopes: Envelopes;
  readonly #peers: Peers;
  #duties: Duties | undefined;

  constructor(parts: Parts, links: Links) {
    const { settings, log, store, catalog, backends } = parts;
    const { scopes } = this;
    this.#parts = parts;
    this.links = links;
    const copy = (this.copy = new LocalCopy({ ...parts, ...links }));
    const programs = backends.available.map(({ type, version }) => `${type} ${version}`).join(', ');
    const node = (this.node = new ClusterNode({ ...parts, ...links, copy, scopes, programs }));
    this.#envelopes = new Envelopes(parts.instanceKey, node.address);
    this.#peers = new Peers({ log, node, envelopes: this.#envelopes });
    this.router = new Router({
      node,
      scopes,
      peers: this.#peers,
      patienceMs: settings.cluster_lease + TAKE_OVER_MS,
    });
    this.asides = new AsideSender({ ...parts, node, scopes, router: this.router });

    const { manifest, folders, locate } = copy;
    const currentTerm = (): ClusterNode['term'] => node.term;
    catalog.replication = new FileLogger({
      ...links,
      manifest,
      folders,
      locate,
      scopes,
      pins: this.#pins,
      currentTerm,
      soundness: () => copy.soundness,
    });
    catalog.onRemoveRepo((transaction, repoId) => manifest.forget(transaction, repoId));
    store.role = roleOf({ node, scopes, asides: this.asides });
  }

  get peerRoutes(): Route[] {
    return [this.asides.route];
  }

  /** Rejects with the cause unless that node takes this one's requests. */
  ping(address: string): Promise<void> {
    return this.#peers.ping(address);
  }

  front(handlers: Record<Port, HttpHandler>): Front {
    const { node, scopes, router } = this;
    return new Front({ ...this.#parts, node, scopes, router, envelopes: this.#envelopes }, handlers);
  }

  /** Resolves once the node is current and the cluster has a leader, or after a while. */
  async start(duties: Duties): Promise<void> {
    const { node } = this;
    const { manifest } = this.copy;
    const collector = collectorOf({ ...this.#parts, ...this.links, pins: this.#pins, manifest, node });
    this.#duties = {
      ...duties,
      start: () => duties.start().then(() => collector.start()),
      stop: () => Promise.all([duties.stop(), collector.stop()]).then(() => {}),
    };
    node.start(this.#duties);
    const isSettled = (): boolean =>
      node.takesWrites ||
      (node.isServing && ![null, undefined, node.address].includes(node.watcher.last?.leader));
    const isStuck = (): boolean => node.watcher.failingSince !== undefined || node.state === 'diverged';
    const deadline = performance.now() + START_MS;
    while (!isSettled() && !isStuck() && performance.now() < deadline) await sleep(20);
    await node.heartbeat.report();
  }

  /** A node that is merely behind counts as current: it waits a moment, or asks the leader. */
  async health(): Promise<{ isCurrent: boolean; isStopping: boolean; role: 'leader' | 'follower' }> {
    const { node } = this;
    const isCurrent = await node.look().then(
      ({ leader }) => node.isServing || (node.hasJoined && leader !== null && node.state !== 'diverged'),
      () => false,
    );
    return { isCurrent, isStopping: node.state === 'stopping', role: node.term ? 'leader' : 'follower' };
  }

  /** For a call about this node's own disk, which would mislead whoever meant another's. */
  refuseForwarded(): void {
    if (this.scopes.current?.isForwarded)
      throw new AppError('unavailable', 'this node is behind the cluster, and cannot be examined yet');
  }

  examine(): Promise<Finding[]> {
    return examineCluster(this, this.#parts.settings);
  }

  findLostObjects(): Promise<string[]> {
    return findLostObjects(this);
  }

  /** Throws if no node can take over, or the running writes outlast `shutdown_timeout`. */
  async handOver(wanted?: string): Promise<void> {
    const { node, scopes } = this;
    if (wanted === node.address) return;
    const parts = { node, scopes, leases: this.links.leases, duties: this.#duties! };
    const successor = await findSuccessor(parts, wanted);
    if (!successor) throw new AppError('conflict', 'no other node is ready to lead');
    if (!(await handOver(parts, successor, this.#parts.settings.shutdown_timeout)))
      throw new AppError(
        'conflict',
        'writes kept running, so this node still leads (server setting shutdown_timeout)',
      );
  }

  /** Before a stop: lets another node lead, and a load balancer turn away. */
  async withdraw(): Promise<void> {
    const { node } = this;
    node.leave();
    await node.heartbeat.report();
    if (liveNodesOtherThan(node.address, node.heartbeat.nodes).length === 0) return;
    const lingered = sleep(LINGER_MS);
    if (node.term)
      await this.handOver().catch((error: unknown) =>
        this.#parts.log.warn({ reason: reasonOf(error) }, 'cannot hand over'),
      );
    await lingered;
  }

  async close(): Promise<void> {
    await this.asides.stop();
    await this.node.stop();
    await this.#peers.close();
  }
}
