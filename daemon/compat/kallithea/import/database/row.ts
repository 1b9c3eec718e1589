import type { RawRow } from './connection.ts';

const DATE_TIME = /^(\d{4})-(\d\d)-(\d\d)[ T](\d\d):(\d\d):(\d\d)(?:\.(\d{1,3}))?/;

/** A row, the same from each kind of database. In old schemas any column may be NULL, or absent. */
export class Row {
  readonly table: string;
  readonly id: number;
  readonly #values: RawRow;

  constructor(table: string, key: string, values: RawRow) {
    this.table = table;
    this.#values = values;
    this.id = Number(values[key]);
  }

  /** Empty for NULL. */
  text(column: string): string {
    const value = (this.#values[column] ?? '') as string | number | Uint8Array;
    return value instanceof Uint8Array ? Buffer.from(value).toString() : String(value);
  }

  /** Fit for a name or a title, and for the key of an index. */
  line(column: string): string {
    return this.text(column)
      .replace(/\p{Cc}+/gu, ' ')
      .trim();
  }

  number(column: string): number | undefined {
    const text = this.text(column);
    return text !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined;
  }

  flag(column: string, ifNull = false): boolean {
    const text = this.text(column);
    return text === '' ? ifNull : !['0', 'false'].includes(text);
  }

  /** Unix milliseconds. Kallithea's times have no zone, and are read in this machine's. */
  time(column: string): number | undefined {
    const [, year, month, day, hour, minute, second, fraction = ''] = DATE_TIME.exec(this.text(column)) ?? [];
    // Old rows have the year 0 or 1 for "never".
    if (!(Number(year) >= 1970)) return undefined;
    const local = `${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, '0')}`;
    return new Date(local).getTime() || undefined;
  }

  /** Unix milliseconds from Unix seconds; null for -1, which means never. */
  expiry(column: string): number | null {
    const seconds = this.number(column) ?? -1;
    return seconds === -1 ? null : Math.round(seconds * 1000);
  }

  toString(): string {
    return `${this.table} row ${this.id}`;
  }
}
