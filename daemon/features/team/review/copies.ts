import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { RepoType } from '../../../../schemas/history.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists, sizeOf } from '../../../base/system/files.ts';
import { folderSize } from '../../../base/system/folder-size.ts';
import { checkFreeSpace } from '../../../base/system/free-space.ts';
import { KeyedLimiter, Limiter } from '../../../base/system/limiter.ts';
import type { Access } from '../../../model/access/access.ts';
import { actingAs } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { History } from '../../../vcs/contract/history.ts';
import { KEPT_LARGE_FILES, type LargeFile, type Pointer } from '../../../vcs/contract/large-files.ts';
import { type KeepOrder, outOfRoom, type ReviewStorage } from '../../../vcs/contract/review-storage.ts';
import { linkLargeFiles } from '../../../vcs/large-files/links.ts';
import { keptFolderOf } from '../../../vcs/large-files/stored.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { Range } from '../../reading/diff/diff-pages.ts';
import { keptHistory } from './kept-history.ts';
import { openerOf, type IterationRecord, type PullRequestRecord, type Reviews } from './records.ts';

export type IterationContent = Pick<IterationRecord, 'head' | 'base' | 'ancestor' | 'changesets'>;
type RequestIds = Pick<PullRequestRecord, 'id' | 'targetId' | 'sourceId' | 'ownerId' | 'openerId'>;

const PURPOSE = 'a pull request';
const MOST_AT_ONCE = 4;
const WITHOUT_LARGE_FILES = new RegExp(`^${KEPT_LARGE_FILES}$`);

interface Parts {
  settings: Settings;
  users: Users;
  access: Access;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  backends: Backends;
  histories: Histories;
}

/** The server's own copies of reviewed changesets. */
export class Copies {
  readonly #parts: Parts;
  readonly #reviews: Reviews;
  readonly #reviewStorage: Record<RepoType, ReviewStorage>;
  readonly #turns = new KeyedLimiter<number>(1);
  readonly #copying = new Limiter(MOST_AT_ONCE);
  readonly #closing = new AbortController();

  constructor(parts: Parts, reviews: Reviews, reviewStorage: Record<RepoType, ReviewStorage>) {
    this.#parts = parts;
    this.#reviews = reviews;
    this.#reviewStorage = reviewStorage;
  }

  /** Aborts when the daemon stops. */
  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  close(): void {
    this.#closing.abort();
  }

  storageOf({ type }: RepoRecord): ReviewStorage {
    return this.#reviewStorage[type];
  }

  /** Whatever keeps, drops or merges changesets for one target queues here, and only then for the repository's own turn. */
  inTurn<Result>(targetId: number, work: () => Promise<Result>): Promise<Result> {
    return this.#turns.run(targetId, work);
  }

  historyOf(request: PullRequestRecord, ...iterations: IterationRecord[]): History {
    return keptHistory(this.#parts, request, iterations);
  }

  /** All that an iteration changes. */
  rangeOf(request: PullRequestRecord, iteration: IterationRecord): Range {
    const { base, head } = iteration;
    return { history: this.historyOf(request, iteration), scope: `#${request.id}`, base, head };
  }

  /**
   * Returns the bytes that it added; fewer than none if it made earlier copies needless. `from` is the folder that
   * has the changesets, in place of the source.
   */
  keep(
    request: RequestIds,
    { head, base, ancestor, changesets }: IterationContent,
    from?: string,
  ): Promise<number> {
    const { catalog, settings } = this.#parts;
    const kept = this.#reviews.iterations
      .filter('pullRequest', request.id)
      .filter(({ keptBytes }) => keptBytes !== null);
    const proposed = new Set(changesets);
    const covered = kept.filter((earlier) => earlier.changesets.every((id) => proposed.has(id)));
    const target = catalog.requireRepo(request.targetId);
    const source = from === undefined ? catalog.requireRepo(request.sourceId) : target;
    const place = { id: request.id, targetPath: catalog.pathOf(target) };
    const storage = this.storageOf(target);
    const order = {
      ...place,
      sourcePath: from ?? catalog.pathOf(source),
      head,
      base: ancestor ?? base,
      earlier: kept.map((earlier) => earlier.head),
      covered: covered.map((earlier) => earlier.head),
      signal: this.signal,
    };
    return this.#holding([target, source], async () => {
      const room = this.#roomFor(request);
      if (room <= 0) throw outOfRoom();
      await checkFreeSpace([place.targetPath], 0, settings.min_free_disk);
      await this.#writeRefs(target, (refs) => refs.pin(order));
      const pointers = await this.#copying.run(() => storage.keep({ ...order, room }));
      if (pointers.length > 0) await this.#keepLargeFiles(request, order, pointers);
      await this.replicate(target, request.id);
      return (await folderSize(await storage.folderOf(place), WITHOUT_LARGE_FILES)) - bytesOf(kept);
    });
  }

  /** In a cluster, logs what is kept under these numbers. The caller holds the repository. */
  async replicate(target: RepoRecord, ...ids: number[]): Promise<void> {
    const { catalog } = this.#parts;
    const folderOf = (id: number): Promise<string> =>
      this.storageOf(target).folderOf({ id, targetPath: catalog.pathOf(target) });
    await catalog.replication?.logPaths(target, await Promise.all(ids.map(folderOf)));
  }

  async publish({ id, sourceId }: Pick<RequestIds, 'id' | 'sourceId'>, head: string | null): Promise<void> {
    const { catalog } = this.#parts;
    const source = catalog.findRepo(sourceId);
    if (source) await this.#writeRefs(source, (refs) => refs.publish(catalog.pathOf(source), id, head));
  }

  async drop(request: Pick<RequestIds, 'id' | 'targetId' | 'sourceId'>): Promise<void> {
    const { catalog } = this.#parts;
    const target = catalog.findRepo(request.targetId);
    if (target) {
      const [storage, place] = [
        this.storageOf(target),
        { id: request.id, targetPath: catalog.pathOf(target) },
      ];
      await this.#holding([target], async () => {
        await rm(await storage.folderOf(place), { recursive: true, force: true });
        await this.replicate(target, request.id);
        await this.#writeRefs(target, (refs) => refs.unpin(place));
      });
    }
    await this.publish(request, null);
  }

  /**
   * By hard links, so that they outlast the source. They have as much room again as the changesets; what does not fit
   * stays in the source alone, where a merge looks too.
   */
  async #keepLargeFiles(
    request: RequestIds,
    { targetPath, sourcePath }: Pick<KeepOrder, 'targetPath' | 'sourcePath'>,
    pointers: Pointer[],
  ): Promise<void> {
    const { backends, catalog } = this.#parts;
    const backend = backends.require(catalog.requireRepo(request.targetId).type);
    const [target, source] = [await backend.largeFiles(targetPath), await backend.largeFiles(sourcePath)];
    const kept = { pathOf: (digest: string) => join(keptFolderOf(target, request.id), digest) };
    let room = this.#limitFor(request);
    for (const id of this.#sharingRoomWith(request)) room -= await folderSize(keptFolderOf(target, id));
    const files: LargeFile[] = [];
    for (const { digest } of pointers) {
      const path = source.pathOf(digest);
      const size = (await exists(kept.pathOf(digest))) ? undefined : await sizeOf(path);
      if (size === undefined || size > room) continue;
      room -= size;
      files.push({ digest, path });
    }
    await linkLargeFiles(kept, files);
  }

  #limitFor(request: RequestIds): number {
    const { users, access, settings } = this.#parts;
    const opener = users.find(openerOf(request));
    return opener && access.isAdmin(actingAs(opener)) ? Number.MAX_SAFE_INTEGER : settings.max_review_size;
  }

  /** The requests that share one `max_review_size`. Merged ones do not count, since a writer has accepted them. */
  #sharingRoomWith(request: RequestIds): number[] {
    return this.#reviews.pullRequests
      .filter('target', request.targetId)
      .filter((other) => other.state !== 'merged' && openerOf(other) === openerOf(request))
      .map(({ id }) => id);
  }

  #roomFor(request: RequestIds): number {
    const { iterations } = this.#reviews;
    const counted = this.#sharingRoomWith(request).flatMap((id) => iterations.filter('pullRequest', id));
    return this.#limitFor(request) - bytesOf(counted);
  }

  async #writeRefs(
    repo: RepoRecord,
    write: (refs: NonNullable<ReviewStorage['refs']>) => Promise<void>,
  ): Promise<void> {
    const { refs } = this.storageOf(repo);
    if (refs) await this.#parts.turns.maintain(repo, PURPOSE, () => write(refs), this.signal);
  }

  #holding<Result>([repo, ...rest]: RepoRecord[], work: () => Promise<Result>): Promise<Result> {
    return repo ? this.#parts.holds.whileHeld(repo, PURPOSE, () => this.#holding(rest, work)) : work();
  }
}

const bytesOf = (iterations: IterationRecord[]): number =>
  iterations.reduce((total, { keptBytes }) => total + (keptBytes ?? 0), 0);
