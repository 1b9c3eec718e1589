import { AppError } from '../../schemas/errors.ts';
import { Backlog } from './backlog.ts';
import { corrupt, OFS_DELTA, REF_DELTA, TREE } from './format.ts';
import { USED_AS_BASE } from './id-table.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { viewOf } from './memory.ts';
import { borrowedKey, NO_BASE } from './pack-entries.ts';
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
  readonly #ready: number[] = [];
  /** IdTable rows of delta bases that are still to be looked up in the repository. */
  #wanted: number[] = [];

  constructor(pack: IncomingPack, scheduler: Scheduler) {
    this.#pack = pack;
    this.#scheduler = scheduler;
    this.#backlog = new Backlog(pack.entries);
  }

  add({ offset, header, crc, objectSize, baseId, data, id }: ScannedEntry): void {
    const { entries, ids } = this.#pack;
    const base = header.kind === OFS_DELTA ? entries.findOffset(header.baseOffset) : NO_BASE;
    if (base < 0) throw corrupt(offset, 'no object starts where the delta puts its base');
    const entry = entries.add(offset, crc);
    entries.objectSizes[entry] = objectSize;
    entries.bases[entry] = base;

    if (header.kind === REF_DELTA) {
      const row = ids.rowOf(viewOf(baseId), 0);
      ids.uses[row]! |= USED_AS_BASE;
      const key = this.#keyOf(row);
      if (key === undefined) {
        if (ids.firstWaiting[row] === 0) this.#wanted.push(row);
        return this.#wait(entry, ids.firstWaiting, row);
      }
      this.#setBase(entry, row, key);
    } else if (header.kind === OFS_DELTA) {
      if (entries.types[base] === 0) return this.#wait(entry, entries.firstWaiting, base);
      if (this.#hasLeftCache(base) && this.#backlog.add(entry)) return;
      entries.types[entry] = entries.types[base]!;
    } else {
      entries.types[entry] = header.kind;
    }

    if (id) {
      entries.resolvers[entry] = this.#scheduler.choose();
      entries.usedAt[entry] = -Infinity;
      this.identify(entry, viewOf(id), 0);
    } else {
      this.#schedule(entry, data);
    }
  }

  /** Records that the entry has the id at `at`. */
  identify(entry: number, source: DataView, at: number): void {
    const { entries, ids } = this.#pack;
    const row = ids.rowOf(source, at);
    entries.idRows[entry] = row;
    ids.entries[row] ||= entry + 1;
    this.resolved++;
    if (ids.firstWaiting[row] !== 0) this.#wake(row, entry);
  }

  /** Schedules deltas whose wait is over, depth first so that their bases are still cached. */
  scheduleReady(): void {
    const { types, bases, firstWaiting, nextWaiting } = this.#pack.entries;
    while (this.#ready.length > 0 && this.#scheduler.hasRoom) {
      const entry = this.#ready.pop()! - 1;
      for (const list of [nextWaiting[entry]!, firstWaiting[entry]!]) if (list !== 0) this.#ready.push(list);
      types[entry] ||= types[bases[entry]!]!;
      this.#schedule(entry, undefined);
    }
  }

  /** Gives deltas that were put off to resolvers that have little to do, a whole family at a time. */
  scheduleBacklog(): void {
    if (!this.#scheduler.wantsWork) return;
    const { bases, resolvers, nextWaiting } = this.#pack.entries;
    for (const list of this.#backlog.take()) {
      const resolver = this.#scheduler.choose();
      for (let item = list; item !== 0; item = nextWaiting[item - 1]!) resolvers[bases[item - 1]!] = resolver;
      this.#ready.push(list);
      this.scheduleReady();
      if (!this.#scheduler.wantsWork) return;
    }
  }

  /** Looks in the repository for the bases that deltas have begun to wait for. */
  async borrowWanted(): Promise<void> {
    const { ids, pacer, repository } = this.#pack;
    const wanted = this.#wanted;
    this.#wanted = [];
    if (wanted.length > 0 && repository.packs.length === 0) repository.refresh();
    for (const row of wanted) {
      if (ids.firstWaiting[row] === 0) continue;
      await this.#pack.borrow(row);
      const key = this.#keyOf(row);
      if (key !== undefined) this.#wake(row, key);
      await pacer.pause();
    }
  }

  /** The last search for missing bases, after listing the packs again in case of a repack. Throws if none is found. */
  async borrowMissing(): Promise<void> {
    const { ids, entries, repository } = this.#pack;
    const missing: number[] = [];
    for (let row = 0; row < ids.count; row++) if (ids.firstWaiting[row] !== 0) missing.push(row);
    repository.refresh();
    this.#wanted = missing;
    await this.borrowWanted();
    if (this.#ready.length > 0) return;
    const row = missing[0]!;
    const offset = entries.offsets[ids.firstWaiting[row]! - 1]!;
    const reason = `its base ${ids.hex(row)} is in neither the pack nor the repository`;
    throw new AppError('corrupt_input', `the delta at offset ${offset} cannot be resolved: ${reason}`);
  }

  /** A guess; a wrong one costs only time. */
  #hasLeftCache(entry: number): boolean {
    const { entries, setup } = this.#pack;
    return this.#scheduler.clock(entries.resolvers[entry]!) - entries.usedAt[entry]! > setup.cacheBytes * 0.6;
  }

  #keyOf(row: number): number | undefined {
    const { ids, borrowed } = this.#pack;
    if (ids.entries[row] !== 0) return ids.entries[row]! - 1;
    const base = borrowed?.byRow.get(row);
    return base && borrowedKey(base.offset);
  }

  #setBase(entry: number, row: number, key: number): void {
    const { entries, ids, borrowed } = this.#pack;
    entries.bases[entry] = key;
    const type = key < 0 ? borrowed!.byRow.get(row)!.type : entries.types[key]!;
    // A tree's delta is inspected only where it differs, so it relies on its base being whole.
    if (type === TREE) ids.uses[row]! |= 1 << TREE;
    entries.types[entry] = type;
  }

  #wait(entry: number, lists: Int32Array, index: number): void {
    this.#pack.entries.nextWaiting[entry] = lists[index]!;
    lists[index] = entry + 1;
  }

  #wake(row: number, key: number): void {
    const { entries, ids } = this.#pack;
    const list = ids.firstWaiting[row]!;
    ids.firstWaiting[row] = 0;
    for (let item = list; item !== 0; item = entries.nextWaiting[item - 1]!)
      this.#setBase(item - 1, row, key);
    this.#ready.push(list);
  }

  #schedule(entry: number, data: Uint8Array | undefined): void {
    const { bases, resolvers, types, objectSizes, usedAt } = this.#pack.entries;
    const base = bases[entry]!;
    const isBaseInPack = base >= 0 && base !== NO_BASE;
    const resolver = this.#scheduler.choose(isBaseInPack ? resolvers[base] : undefined);
    resolvers[entry] = resolver;
    this.#scheduler.add(resolver, entry, types[entry]!, objectSizes[entry]!, data);
    usedAt[entry] = this.#scheduler.clock(resolver);
    if (isBaseInPack) {
      resolvers[base] = resolver;
      usedAt[base] = usedAt[entry];
    }
  }
}
