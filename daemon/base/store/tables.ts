import * as lmdb from 'lmdb';
import type { Database, Key, RootDatabase } from 'lmdb';
import type { Writes } from './collection.ts';

/** One write as LMDB stores it. Null removes the key. */
export type RawWrite = [table: string, key: Uint8Array, value: Uint8Array | null];

export type Writer = Pick<Writes, 'put' | 'remove'>;

export const DIRECT: Writer = {
  put: (database, key, value) => database.putSync(key, value),
  remove: (database, key) => void database.removeSync(key),
};

/** lmdb compares keys four bytes at a time, and counts on zeros after them, which its own binary encoding leaves out. */
const AS_BYTES = {
  writeKey(key: Uint8Array, target: Uint8Array, start: number): number {
    target.set(key, start);
    target.fill(0, start + key.length, start + key.length + 4);
    return start + key.length;
  },
  readKey: (source: Uint8Array, start: number, end: number): Buffer =>
    Buffer.from(source.subarray(start, end)),
};

/** The types lack these. */
const { keyValueToBuffer, bufferToKeyValue } = lmdb as unknown as {
  keyValueToBuffer: (key: Key) => Buffer;
  bufferToKeyValue: (bytes: Buffer) => Key;
};

/** The tables of a store as bytes, which is how a cluster passes them on. */
export class Tables {
  readonly #root: RootDatabase;
  readonly #names = new WeakMap<object, string>();
  readonly #raw = new Map<string, Database<Uint8Array, Uint8Array>>();

  constructor(root: RootDatabase) {
    this.#root = root;
  }

  /** A binary key must start with a letter or a digit: lmdb's listings leave out those that start with a low byte. */
  open<Value, K extends Key>(name: string, { hasBinaryKeys = false } = {}): Database<Value, K> {
    const database = this.#root.openDB<Value, K>({ name, ...(hasBinaryKeys && { keyEncoder: AS_BYTES }) });
    this.#names.set(database, name);
    return database;
  }

  /** Runs changes one after the other, and undoes them all. Each call of `attempt` gives the writes of one. */
  rehearse(work: (attempt: (change: (writer: Writer) => void) => RawWrite[]) => void): void {
    const attempt = (change: (writer: Writer) => void): RawWrite[] => {
      const writes: RawWrite[] = [];
      const note = (database: object, key: Key, value: Uint8Array | null): void =>
        void writes.push([this.#names.get(database)!, Buffer.from(keyBytes(key)), value]);
      const writer: Writer = {
        put(database, key, value) {
          DIRECT.put(database, key, value);
          note(database, key, database.getBinary(key)!);
        },
        remove(database, key) {
          DIRECT.remove(database, key);
          note(database, key, null);
        },
      };
      this.#root.transactionSync(() => change(writer));
      return writes;
    };
    this.#root.transactionSync(() => {
      work(attempt);
      return lmdb.ABORT;
    });
  }

  /** Resolves once they are on disk. */
  apply(writes: RawWrite[]): Promise<void> {
    for (const [name] of writes) this.#table(name);
    return this.#root.childTransaction(() => this.#write(writes));
  }

  /** Puts these in the place of all that the store holds, in one transaction, which blocks. */
  replace(batches: Iterable<RawWrite[]>): void {
    const tables = this.#all();
    const known = new Set(this.#raw.keys());
    try {
      this.#root.transactionSync(() => {
        for (const [, table] of tables) table.clearSync();
        for (const writes of batches) this.#write(writes);
      });
    } catch (error) {
      // LMDB closes the tables that a failed transaction has opened.
      for (const name of this.#raw.keys()) if (!known.has(name)) this.#raw.delete(name);
      throw error;
    }
  }

  /** All that the store holds when the first is asked for, however long the reading takes. */
  *dump(): Generator<RawWrite> {
    const tables = this.#all();
    const transaction = this.#root.useReadTransaction();
    try {
      for (const [name, table] of tables)
        for (const { key, value } of table.getRange({ transaction })) yield [name, key, Buffer.from(value)];
    } finally {
      transaction.done();
    }
  }

  #write(writes: RawWrite[]): void {
    for (const [name, key, value] of writes) {
      if (value) this.#table(name).putSync(key, value);
      else this.#table(name).removeSync(key);
    }
  }

  #all(): [string, Database<Uint8Array, Uint8Array>][] {
    return Array.from(this.#root.getKeys(), String).map((name) => [name, this.#table(name)]);
  }

  #table(name: string): Database<Uint8Array, Uint8Array> {
    const options = { name, encoding: 'binary', keyEncoder: AS_BYTES } as const;
    const table = this.#raw.get(name) ?? this.#root.openDB(options);
    this.#raw.set(name, table);
    return table;
  }
}

export const keyBytes = (key: Key): Uint8Array => (key instanceof Uint8Array ? key : keyValueToBuffer(key));

export const keyOf = ([, key]: RawWrite): Key => bufferToKeyValue(Buffer.from(key));
