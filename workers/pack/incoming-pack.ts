import { BorrowedBases } from './borrowed-bases.ts';
import { EntryTable } from './entry-table.ts';
import { idLengthOf } from './format.ts';
import { IdTable } from './id-table.ts';
import { ObjectReader } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import { IncomingEntries } from './pack-entries.ts';
import { PageCache } from './page-cache.ts';
import { Repository } from './repository.ts';
import type { MemoryPlan, PackSetup } from './tasks.ts';

/** All that is known about a pack. It lives on one thread, so nothing in it needs a lock. */
export class IncomingPack {
  readonly setup: PackSetup;
  readonly pacer: Pacer;
  readonly pages: PageCache;
  readonly entries: EntryTable;
  readonly ids: IdTable;
  readonly borrowed: BorrowedBases;
  /** Git could not follow the links of some object. */
  hasMalformed = false;
  hasDuplicates = false;
  #plan: MemoryPlan | undefined;
  #repository: Repository | undefined;

  constructor(setup: PackSetup, pacer: Pacer) {
    this.setup = setup;
    this.pacer = pacer;
    this.pages = new PageCache(setup.quarantineDir);
    this.entries = new EntryTable(this.pages);
    this.ids = new IdTable(this.pages, idLengthOf(setup.objectFormat));
    this.borrowed = new BorrowedBases(setup, this.pages);
  }

  get plan(): MemoryPlan {
    if (!this.#plan) throw new Error('the push holds no memory to work with');
    return this.#plan;
  }

  get repository(): Repository {
    return (this.#repository ??= new Repository(this.setup, this.plan.cacheBytes / 4, this.pacer));
  }

  resume(plan: MemoryPlan): void {
    this.#plan = plan;
    this.pages.setLimit(plan.tableBytes);
  }

  /** Moves the tables to disk, and closes what can be opened again. */
  async suspend(): Promise<void> {
    this.#plan = undefined;
    this.#closeCaches();
    await this.pages.evictAll(this.pacer);
  }

  /** Copies an object from the repository to serve as a delta base, if it is there. */
  async borrow(row: number): Promise<void> {
    const id = this.ids.id(row);
    const object = await this.repository.load(id);
    if (object)
      this.ids.borrowed.set(row, 1 + (await this.borrowed.add(row, id, this.repository.reader, object)));
  }

  /** Lends a reader whose keys are the offsets of entries. */
  async withReader<T>(use: (reader: ObjectReader) => Promise<T>): Promise<T> {
    const source = new IncomingEntries(this.setup);
    const reader = new ObjectReader(source, this.plan.cacheBytes / 2, this.setup.quarantineDir, this.pacer);
    try {
      return await use(reader);
    } finally {
      reader.close();
    }
  }

  close(): void {
    this.#closeCaches();
    this.pages.close();
  }

  #closeCaches(): void {
    this.#repository?.close();
    this.#repository = undefined;
    this.borrowed.freeBuffers();
  }
}
