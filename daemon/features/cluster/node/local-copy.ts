import { EventEmitter } from 'node:events';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { type LogPlace, type Membership, MEMBERSHIP, membershipOf } from '../../../base/store/membership.ts';
import type { Store } from '../../../base/store/store.ts';
import type { RawWrite } from '../../../base/store/tables.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Copies } from '../files/capture.ts';
import { locatorOf, type RepoFolder } from '../files/differences.ts';
import { Folders } from '../files/folders.ts';
import { Installer } from '../files/installer.ts';
import { Manifest } from '../files/manifest.ts';
import { reconcileFolders } from '../files/reconcile.ts';
import type { ClusterLog } from '../log/cluster-log.ts';
import { decodeWrites, type Entry } from '../log/entry.ts';
import type { Head } from '../log/leases.ts';
import { loadSnapshot, valueWrite } from '../log/snapshots.ts';
import { MissingObject, type Objects } from '../objects/objects.ts';
import { Updates } from './updates.ts';

/** How much of the log a node keeps in memory, to put it back should PostgreSQL lose it. */
const RECENT = { entries: 5000, bytes: 16 * MiB };
const LARGE_FETCH_BYTES = 64 * MiB;
/** Events that listeners hear of after one catch-up. They only wake up or count, and find older ones by themselves. */
const MOST_ANNOUNCED = 10_000;

interface Parts {
  log: Log;
  store: Store;
  catalog: Catalog;
  holds: Holds;
  maintenance: MaintenanceByType;
  scratchDir: string;
  clusterLog: ClusterLog;
  objects: Objects;
}

/** This node holds entries that the log does not. Only an administrator can say which of the two is right. */
export class Diverged extends Error {
  constructor() {
    super('this node holds changes that the log has lost, as after PostgreSQL was restored or failed over');
  }
}

/** This node's store and folders, as a copy of the log up to some place. */
export class LocalCopy extends EventEmitter<{ change: [] }> implements Copies {
  readonly manifest: Manifest;
  readonly folders: Folders;
  readonly objects: Objects;
  readonly locate: Copies['locate'];
  /** It will not advance for a while, as it is fetching a large push. */
  isFetchingMuch = false;
  readonly #parts: Parts;
  /** The last entries, each with the id of the one before it. */
  readonly #recent: [Entry, previous: string][] = [];
  #recentBytes = 0;
  #soundness = new AbortController();
  /** The last event that this node's listeners have heard of. */
  #announced: number;

  constructor(parts: Parts) {
    super();
    this.#parts = parts;
    this.objects = parts.objects;
    this.#announced = parts.store.events.lastId;
    this.locate = locatorOf(parts);
    this.manifest = new Manifest(parts.store);
    this.folders = new Folders(parts.catalog.root, this.place.clusterId, parts.log);
    this.distrust();
  }

  /** The folders are known to be as the store says. They are not after a start, nor after a term as leader. */
  get isSound(): boolean {
    return !this.soundness.aborted;
  }

  /** Aborted unless it is sound. */
  get soundness(): AbortSignal {
    return this.#soundness.signal;
  }

  /** The next `catchUp` then compares every folder with the manifest. */
  distrust(): void {
    this.#soundness.abort(new AppError('unavailable', 'this node is behind the cluster; try again'));
  }

  get place(): Membership {
    return membershipOf(this.#parts.store).get()!;
  }

  /** The position that the status shows: 0 until it has all files. */
  get soundPosition(): number {
    return this.isSound ? this.place.position : 0;
  }

  /** For the leader, whose folders have changed before the entry. */
  async storeOwn(entry: Entry, writes: RawWrite[]): Promise<void> {
    await this.#store([entry], writes);
    this.#announced = this.#parts.store.events.lastId;
  }

  /** Gets at least as far as `head`, and is then sound. */
  async catchUp(head: Head, signal: AbortSignal): Promise<void> {
    if (head.position <= this.place.position && head.entryId !== this.place.entryId)
      await this.#restoreLog(head);
    try {
      await this.#applyUpTo(head, signal);
      if (!this.isSound) await this.#reconcile(signal);
    } catch (error) {
      // An object is deleted some time after a later entry has replaced it. Such entries can be passed over.
      if (error instanceof MissingObject) this.distrust();
      throw error;
    } finally {
      this.isFetchingMuch = false;
    }
  }

  /** While the copy is not sound, this stores the entries and leaves the folders to `#reconcile`. */
  async #applyUpTo(head: LogPlace, signal: AbortSignal): Promise<void> {
    const { clusterLog } = this.#parts;
    while (this.place.position < head.position) {
      signal.throwIfAborted();
      const entries = await clusterLog.after(this.place);
      if (entries === 'diverged') throw new Diverged();
      if (entries === 'dropped') await this.#loadSnapshot();
      else if (this.isSound) await this.#apply(entries, signal);
      else
        await this.#storeTheirs(
          entries,
          entries.flatMap(({ bytes }) => decodeWrites(bytes)),
        );
    }
  }

  async #loadSnapshot(): Promise<void> {
    this.distrust();
    const [snapshot] = await this.#parts.clusterLog.snapshots();
    await loadSnapshot(this.#parts, snapshot!, this.place.clusterId);
    this.#recent.length = this.#recentBytes = 0;
  }

  /** A standby that was promoted may lack the end of the log. Whoever still has those entries puts them back. */
  async #restoreLog(head: Head): Promise<void> {
    const start = this.#recent.findIndex(([, previous]) => previous === head.entryId);
    if (start < 0) throw new Diverged();
    for (const [entry, previous] of this.#recent.slice(start))
      if (!(await this.#parts.clusterLog.append(entry, previous, null))) throw new Diverged();
    this.#parts.log.warn(
      { entries: this.#recent.length - start },
      'put back entries that PostgreSQL had lost',
    );
  }

  /** The files go first, as on the leader, so that the store names nothing that a reader would miss. */
  async #apply(entries: Entry[], signal: AbortSignal): Promise<void> {
    for (const left = entries.toReversed(); left.length > 0;) {
      const updates = new Updates(this.#parts.catalog, this.manifest);
      while (left.length > 0 && updates.moves.size === 0) await updates.add(left.pop()!);
      this.isFetchingMuch = updates.newBytes > LARGE_FETCH_BYTES;
      if (this.isFetchingMuch) this.emit('change');
      const installers: [RepoFolder, Installer][] = [];
      for (const [repoId, files] of updates.files) {
        const [repo, move] = [this.locate(repoId), updates.moves.get(repoId)];
        if (!repo || (move && move.to === undefined)) continue;
        if (this.manifest.has(repoId) && !(await this.folders.isMarked(repo.path, repoId)))
          return this.distrust();
        await this.folders.claim(repoId, repo.folder);
        const installer = new Installer(this, repo);
        await installer.fetch([...files.values()], signal);
        installers.push([repo, installer]);
      }
      try {
        for (const [{ path, layout }, installer] of installers)
          await (layout.whileLocked?.(path, () => installer.install(), signal) ?? installer.install());
        const moves = [...updates.moves].filter(([, { from }]) => from !== undefined);
        await this.#parts.holds.whileClosed(
          moves.map(([repoId]) => repoId),
          async () => {
            for (const [repoId, { from, to }] of moves) await this.folders.move(repoId, from!, to);
            await this.#storeTheirs(updates.entries, updates.writes);
          },
        );
      } catch (error) {
        this.distrust();
        throw error;
      }
    }
  }

  async #storeTheirs(entries: Entry[], writes: RawWrite[]): Promise<void> {
    await this.#store(entries, writes);
    if (this.isSound) this.#announce();
  }

  #announce(): void {
    const { store } = this.#parts;
    store.announceAfter(Math.max(this.#announced, store.events.lastId - MOST_ANNOUNCED));
    this.#announced = store.events.lastId;
  }

  async #store(entries: Entry[], writes: RawWrite[]): Promise<void> {
    let previous = this.place.entryId;
    await this.#setPlace(entries.at(-1)!, writes);
    for (const entry of entries) {
      this.#recent.push([entry, previous]);
      this.#recentBytes += entry.bytes.length;
      previous = entry.entryId;
    }
    while (this.#recent.length > RECENT.entries || this.#recentBytes > RECENT.bytes)
      this.#recentBytes -= this.#recent.shift()![0].bytes.length;
    this.emit('change');
  }

  #setPlace({ position, entryId }: LogPlace, writes: RawWrite[], hasAllFiles = this.isSound): Promise<void> {
    const membership: Membership = { clusterId: this.place.clusterId, position, entryId, hasAllFiles };
    return this.#parts.store.replay([...writes, valueWrite(MEMBERSHIP, membership)]);
  }

  async #reconcile(signal: AbortSignal): Promise<void> {
    const { catalog, log } = this.#parts;
    const changed = await reconcileFolders(this, catalog, signal);
    if (!this.place.hasAllFiles) await this.#setPlace(this.place, [], true);
    if (changed.repos > 0) log.info(changed, 'made the repositories equal to the log');
    this.#soundness = new AbortController();
    this.#announce();
    this.emit('change');
  }
}
