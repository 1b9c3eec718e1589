import { PAGE_BYTES, type PageCache, PageMap } from './page-cache.ts';

/** Any number of rows of one length. Every row starts as zeros. */
export class PagedTable {
  readonly cache: PageCache;
  readonly #rowBytes: number;
  readonly #rowsPerPage: number;
  readonly #map = new PageMap();

  constructor(cache: PageCache, rowBytes: number) {
    this.cache = cache;
    this.#rowBytes = rowBytes;
    this.#rowsPerPage = Math.floor(PAGE_BYTES / rowBytes);
  }

  /** Where the row is in `cache.view`, until any table of that cache is used again. */
  forReading(row: number): number {
    const page = (row / this.#rowsPerPage) | 0;
    return this.cache.forReading(this.#map, page) + (row - page * this.#rowsPerPage) * this.#rowBytes;
  }

  forWriting(row: number): number {
    const page = (row / this.#rowsPerPage) | 0;
    return this.cache.forWriting(this.#map, page) + (row - page * this.#rowsPerPage) * this.#rowBytes;
  }

  /** Frees its pages; all rows are zeros again. */
  clear(): void {
    this.cache.drop(this.#map);
  }
}

/** One field of a table's rows. Each type has a class of its own, so that V8 inlines the access. */
abstract class Column {
  protected readonly table: PagedTable;
  protected readonly offset: number;

  constructor(table: PagedTable, offset = 0) {
    this.table = table;
    this.offset = offset;
  }
}

export class ByteColumn extends Column {
  get(row: number): number {
    const at = this.table.forReading(row);
    return this.table.cache.view.getUint8(at + this.offset);
  }

  set(row: number, value: number): void {
    const at = this.table.forWriting(row);
    this.table.cache.view.setUint8(at + this.offset, value);
  }
}

export class Int32Column extends Column {
  get(row: number): number {
    const at = this.table.forReading(row);
    return this.table.cache.view.getInt32(at + this.offset, true);
  }

  set(row: number, value: number): void {
    const at = this.table.forWriting(row);
    this.table.cache.view.setInt32(at + this.offset, value, true);
  }
}

export class Float64Column extends Column {
  get(row: number): number {
    const at = this.table.forReading(row);
    return this.table.cache.view.getFloat64(at + this.offset, true);
  }

  set(row: number, value: number): void {
    const at = this.table.forWriting(row);
    this.table.cache.view.setFloat64(at + this.offset, value, true);
  }
}

/** A stack of 32-bit integers. */
export class PagedList {
  length = 0;
  readonly #items: Int32Column;

  constructor(cache: PageCache) {
    this.#items = new Int32Column(new PagedTable(cache, 4));
  }

  at(index: number): number {
    return this.#items.get(index);
  }

  push(item: number): void {
    this.#items.set(this.length++, item);
  }

  pop(): number {
    return this.#items.get(--this.length);
  }
}
