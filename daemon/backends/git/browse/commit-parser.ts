import { NAME_BYTES } from '../../../vcs/contract/extent.ts';
import type { Bytes, RawChangeset } from '../../../vcs/contract/history.ts';

export type Commit = Pick<
  RawChangeset,
  'tree' | 'author' | 'date' | 'zone' | 'committer' | 'message' | 'encoding'
>;

const KEYS = new Set(['tree', 'author', 'committer', 'encoding']);
/** A long header line loses its middle: a signature starts with the name and ends with the date. */
const LINE_START = NAME_BYTES + 100;
const LINE_END = 100;
/** The last second of the year 9999; later dates cannot be shown. */
const LATEST = 253_402_300_799;

/**
 * Reads a commit as it arrives, in bounded memory: header lines of `key value`, an empty line, and the message.
 * Old tools wrote malformed headers.
 */
export class CommitParser {
  readonly #headers = new Map<string, Bytes>();
  #line = '';
  /** Undefined while the headers last. */
  #message: Bytes | undefined;
  #room: number;

  /** Keeps one byte more of a longer message, which shows that it is longer. */
  constructor(messageBytes: number) {
    this.#room = messageBytes + 1;
  }

  push(chunk: Buffer): void {
    let start = 0;
    while (this.#message === undefined) {
      const end = chunk.indexOf(0x0a, start);
      const line = this.#line + chunk.toString('latin1', start, end < 0 ? chunk.length : end);
      this.#line =
        line.length > LINE_START + LINE_END ? line.slice(0, LINE_START) + line.slice(-LINE_END) : line;
      if (end < 0) return;
      start = end + 1;
      if (line === '') this.#message = '';
      else this.#endLine();
    }
    if (this.#room > 0) this.#message += chunk.toString('latin1', start, start + this.#room);
    this.#room -= chunk.length - start;
  }

  finish(): Commit {
    this.#endLine();
    const author = parseSignature(this.#headers.get('author') ?? '');
    const { name, date } = parseSignature(this.#headers.get('committer') ?? '');
    const message = this.#message ?? '';
    let end = message.length;
    if (this.#room >= 0) while (message[end - 1] === '\n') end--;
    return {
      tree: this.#headers.get('tree') ?? '',
      author: author.name,
      date: author.date,
      zone: author.zone,
      committer: { name, date },
      message: message.slice(0, end),
      encoding: this.#headers.get('encoding') ?? null,
    };
  }

  #endLine(): void {
    const space = this.#line.indexOf(' ');
    const key = this.#line.slice(0, Math.max(space, 0));
    if (KEYS.has(key) && !this.#headers.has(key)) this.#headers.set(key, this.#line.slice(space + 1));
    this.#line = '';
  }
}

/** `Name <address> seconds +hhmm` */
function parseSignature(line: Bytes): { name: Bytes; date: number; zone: number } {
  const end = line.lastIndexOf('>') + 1 || line.length;
  const [, seconds = 0, sign, hours = 0, minutes = 0] =
    /^ *(\d+)(?: +([+-])([01]\d|2[0-3])([0-5]\d)$)?/.exec(line.slice(end)) ?? [];
  const east = Number(hours) * 60 + Number(minutes);
  return {
    name: line.slice(0, end),
    date: Number(seconds) > LATEST ? 0 : Number(seconds) * 1000,
    zone: sign === '-' ? 0 - east : east,
  };
}
