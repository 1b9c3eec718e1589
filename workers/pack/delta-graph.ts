import { AppError } from '../../schemas/errors.ts';
import { Backlog } from './backlog.ts';
import { NO_BASE } from './entry-table.ts';
import { corrupt, OFS_DELTA, REF_DELTA, TREE } from './format.ts';
import { USED_AS_BASE } from './id-table.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { viewOf } from './memory.ts';
import { borrowedKey, NO_KEY, writeRefBase } from './pack-entries.ts';
import { type Int32Column, PagedList } from './paged-table.ts';
import type { ScannedEntry } from './scanner.ts';
import type { Scheduler } from './scheduler.ts';

/**
 * Finds the base of each delta, and schedules an entry as soon as its whole chain is on disk. The chain
 * need not be resolved yet: only a REF_DELTA has to wait until some entry turns out to have its base's id.
 */
export class DeltaGraph {
  resolved = 0;
  readonly #pack: IncomingPack;
  readonly #scheduler: Scheduler;
  readonly #backlog: Backlog;
  /** Lists, in the form of `EntryTable.firstWaiting`, of deltas whose wait is over. */
  readonly #ready: PagedList;
  /** IdTable rows of delta bases that are still to be looked up in the repository. */
  readonly #wanted: PagedList;

  constructor(pack: IncomingPack, scheduler: Scheduler) {
    this.#pack = pack;
    this.#scheduler = scheduler;
    this.#backlog = new Backlog(pack.entries);
    this.#ready = new PagedList(pack.pages);
    this.#wanted = new PagedList(pack.pages);
  }

  add({ offset, header, crc, objectSize, baseId, data, id }: ScannedEntry): void {
    const { entries, ids } = this.#pack;
    const base = header.kind === OFS_DELTA ? entries.findOffset(header.baseOffset) : NO_BASE;
    if (base < 0) throw corrupt(offset, 'no object starts where the delta puts its base');
    const entry = entries.add(offset, crc);
    entries.objectSizes.set(entry, objectSize);
    entries.bases.set(entry, base);

    if (header.kind === REF_DELTA) {
      const row = ids.rowOf(viewOf(baseId), 0);
      ids.uses.set(row, ids.uses.get(row) | USED_AS_BASE);
      const found = this.#baseAt(row);
      if (found === NO_BASE) {
        if (ids.firstWaiting.get(row) === 0) this.#wanted.push(row);
        return this.#wait(entry, ids.firstWaiting, row);
      }
      this.#setBase(entry, row, found);
    } else if (header.kind === OFS_DELTA) {
      const type = entries.types.get(base);
      if (type === 0) return this.#wait(entry, entries.firstWaiting, base);
      if (this.#hasLeftCache(base) && this.#backlog.add(entry)) return;
      entries.types.set(entry, type);
    } else {
      entries.types.set(entry, header.kind);
    }

    if (id) {
      entries.resolvers.set(entry, this.#scheduler.choose());
      entries.usedAt.set(entry, -Infinity);
      this.identify(entry, viewOf(id), 0);
    } else {
      this.#schedule(entry, data);
    }
  }

  /** Records that the entry has the id at `at`. */
  identify(entry: number, source: DataView, at: number): void {
    const { entries, ids } = this.#pack;
    const row = ids.rowOf(source, at);
    entries.idRows.set(entry, row);
    this.resolved++;
    if (ids.entries.get(row) !== 0) {
      this.#pack.hasDuplicates = true;
      return;
    }
    ids.entries.set(row, entry + 1);
    ids.types.set(row, entries.types.get(entry));
    if (ids.firstWaiting.get(row) !== 0) this.#wake(row, entry);
  }

  /** Schedules deltas whose wait is over, depth first so that their bases are still cached. */
  scheduleReady(): void {
    const { types, bases, firstWaiting, nextWaiting } = this.#pack.entries;
    while (this.#ready.length > 0 && this.#scheduler.hasRoom) {
      const entry = this.#ready.pop() - 1;
      for (const list of [nextWaiting.get(entry), firstWaiting.get(entry)])
        if (list !== 0) this.#ready.push(list);
      if (types.get(entry) === 0) types.set(entry, types.get(bases.get(entry)));
      this.#schedule(entry, undefined);
    }
  }

  /** Gives deltas that were put off to resolvers that have little to do, a whole family at a time. */
  scheduleBacklog(): void {
    if (!this.#scheduler.wantsWork) return;
    const { bases, resolvers, nextWaiting } = this.#pack.entries;
    for (const list of this.#backlog.take()) {
      const resolver = this.#scheduler.choose();
      for (let item = list; item !== 0; item = nextWaiting.get(item - 1))
        resolvers.set(bases.get(item - 1), resolver);
      this.#ready.push(list);
      this.scheduleReady();
      if (!this.#scheduler.wantsWork) return;
    }
  }

  /** Looks in the repository for the bases that deltas have begun to wait for. */
  async borrowWanted(): Promise<void> {
    const pack = this.#pack;
    const wanted = this.#wanted;
    if (wanted.length > 0 && pack.repository.packs.length === 0) pack.repository.refresh();
    for (let index = 0; index < wanted.length; index++) await this.#borrow(wanted.at(index));
    wanted.length = 0;
  }

  /** The last search for missing bases, after listing the packs again in case of a repack. Throws if none is found. */
  async borrowMissing(): Promise<void> {
    const { ids, entries, repository, pacer } = this.#pack;
    let firstMissing: number | undefined;
    repository.refresh();
    for (let row = 0; row < ids.count; row++) {
      if (row % 1024 === 0) await pacer.pause();
      if (ids.firstWaiting.get(row) === 0) continue;
      firstMissing ??= row;
      await this.#borrow(row);
    }
    if (this.#ready.length > 0) return;
    const offset = entries.offsets.get(ids.firstWaiting.get(firstMissing!) - 1);
    const reason = `its base ${ids.hex(firstMissing!)} is in neither the pack nor the repository`;
    throw new AppError('corrupt_input', `the delta at offset ${offset} cannot be resolved: ${reason}`);
  }

  async #borrow(row: number): Promise<void> {
    if (this.#pack.ids.firstWaiting.get(row) === 0) return;
    await this.#pack.borrow(row);
    const base = this.#baseAt(row);
    if (base !== NO_BASE) this.#wake(row, base);
    await this.#pack.pacer.pause();
  }

  /** A guess; a wrong one costs only time. */
  #hasLeftCache(entry: number): boolean {
    const { entries, plan } = this.#pack;
    const age = this.#scheduler.clock(entries.resolvers.get(entry)) - entries.usedAt.get(entry);
    return age > plan.cacheBytes * 0.6;
  }

  /** The object with this id, in the form of `EntryTable.bases`. */
  #baseAt(row: number): number {
    const { entries, borrowed } = this.#pack.ids;
    if (entries.get(row) !== 0) return entries.get(row) - 1;
    return borrowed.get(row) !== 0 ? ~(borrowed.get(row) - 1) : NO_BASE;
  }

  /** How a resolver knows a base. */
  #keyOf(base: number): number {
    const { entries, borrowed } = this.#pack;
    if (base === NO_BASE) return NO_KEY;
    return base < 0 ? borrowedKey(borrowed.offsets.get(~base)) : entries.offsets.get(base);
  }

  #setBase(entry: number, row: number, base: number): void {
    const { setup, entries, ids, borrowed } = this.#pack;
    entries.bases.set(entry, base);
    writeRefBase(setup, entries.offsets.get(entry), this.#keyOf(base));
    const type = base < 0 ? borrowed.types.get(~base) : entries.types.get(base);
    // A tree's delta is inspected only where it differs, so it relies on its base being whole.
    if (type === TREE) ids.uses.set(row, ids.uses.get(row) | (1 << TREE));
    entries.types.set(entry, type);
  }

  #wait(entry: number, lists: Int32Column, index: number): void {
    this.#pack.entries.nextWaiting.set(entry, lists.get(index));
    lists.set(index, entry + 1);
  }

  #wake(row: number, base: number): void {
    const { entries, ids } = this.#pack;
    const list = ids.firstWaiting.get(row);
    ids.firstWaiting.set(row, 0);
    for (let item = list; item !== 0; item = entries.nextWaiting.get(item - 1))
      this.#setBase(item - 1, row, base);
    this.#ready.push(list);
  }

  #schedule(entry: number, data: Uint8Array | undefined): void {
    const { offsets, bases, resolvers, types, objectSizes, usedAt } = this.#pack.entries;
    const base = bases.get(entry);
    const isBaseInPack = base >= 0 && base !== NO_BASE;
    const resolver = this.#scheduler.choose(isBaseInPack ? resolvers.get(base) : undefined);
    const job = { entry, type: types.get(entry), key: offsets.get(entry), baseKey: this.#keyOf(base) };
    this.#scheduler.add(resolver, job, objectSizes.get(entry), data);
    const now = this.#scheduler.clock(resolver);
    resolvers.set(entry, resolver);
    usedAt.set(entry, now);
    if (isBaseInPack) {
      resolvers.set(base, resolver);
      usedAt.set(base, now);
    }
  }
}
