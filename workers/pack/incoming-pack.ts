import { BorrowedBases } from './borrowed-bases.ts';
import { EntryTable } from './entry-table.ts';
import { idLengthOf } from './format.ts';
import { IdTable } from './id-table.ts';
import { ObjectReader } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import { IncomingEntries } from './pack-entries.ts';
import { Repository } from './repository.ts';
import type { DeltaChains, PackSetup } from './tasks.ts';

/** All that is known about a pack. It lives on one thread, so nothing in it needs a lock. */
export class IncomingPack {
  readonly setup: PackSetup;
  readonly pacer: Pacer;
  readonly entries = new EntryTable();
  readonly ids: IdTable;
  readonly repository: Repository;
  /** Only for a thin pack. */
  borrowed: BorrowedBases | undefined;
  /** Git could not follow the links of some object. */
  hasMalformed = false;

  constructor(setup: PackSetup, pacer: Pacer) {
    this.setup = setup;
    this.pacer = pacer;
    this.ids = new IdTable(idLengthOf(setup.objectFormat));
    this.repository = new Repository(setup, pacer);
  }

  get chains(): DeltaChains {
    return { offsets: this.entries.offsets, bases: this.entries.bases };
  }

  /** Copies an object from the repository to serve as a delta base, if it is there. */
  async borrow(row: number): Promise<void> {
    const object = await this.repository.load(this.ids.id(row));
    if (!object) return;
    this.borrowed ??= new BorrowedBases(this.setup);
    await this.borrowed.add(row, this.ids.id(row), this.repository.reader, object);
  }

  /** Lends a reader whose keys are entry numbers. */
  async withReader<T>(use: (reader: ObjectReader) => Promise<T>): Promise<T> {
    const { cacheBytes, quarantineDir } = this.setup;
    const source = new IncomingEntries(this.setup, this.chains);
    const reader = new ObjectReader(source, cacheBytes / 2, quarantineDir, this.pacer);
    try {
      return await use(reader);
    } finally {
      reader.close();
    }
  }

  close(): void {
    this.entries.close();
    this.ids.close();
    this.repository.close();
    this.borrowed?.close();
  }
}
