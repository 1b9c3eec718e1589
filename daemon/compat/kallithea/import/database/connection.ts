export type RawRow = Record<string, unknown>;

/** One unchanging view of a database, through which nothing can be written. */
export interface Connection {
  /** For people; holds no password. */
  description: string;
  /** Dates come as text, as the database holds them. */
  query(sql: string): Promise<RawRow[]>;
  quote(name: string): string;
  /** Rows of `table_name` and `column_name`. */
  columnsQuery: string;
  /** At most one row, whose `id` is the highest ever given out, also to a row that was deleted since. */
  lastIdQuery(table: string, key: string): string;
  close(): Promise<void>;
}

/** The parts of an SQLAlchemy URL that names a server. */
export interface ServerAddress {
  user: string | undefined;
  password: string | undefined;
  host: string | undefined;
  port: number | undefined;
  database: string;
  options: URLSearchParams;
}
