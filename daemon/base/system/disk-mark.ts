import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { statOf } from './files.ts';

export interface Mark {
  /** Changes when one of the files or folders does. Only commas if none of them exists. */
  text: string;
  /** File times move in ticks: a second change within the same tick would leave the same mark. */
  isSettled: boolean;
}

function isSettled(changedAt: number, readAt: number): boolean {
  const tick = changedAt % 1000 ? 20 : 2000;
  // A time in the future comes from a clock that was set back.
  return changedAt < readAt - tick || changedAt > Date.now() + tick;
}

/** Call it before reading the files, or else pass the time at which the reading began. */
export async function markOf(paths: string[], readAt = Date.now()): Promise<Mark> {
  const found = await Promise.all(paths.map((path) => statOf(path).catch(() => undefined)));
  return {
    text: found.map((file) => file && `${file.ino}:${file.ctimeMs}:${file.size}`).join(),
    isSettled: found.every((file) => !file || isSettled(file.ctimeMs, readAt)),
  };
}

/** The same as one mark of all their paths. */
export const joinMarks = (marks: Mark[]): Mark => ({
  text: marks.map(({ text }) => text).join(),
  isSettled: marks.every((mark) => mark.isSettled),
});

/** Short enough to store. Empty if none of the files exists; never repeated if the mark is not settled. */
export function stampOf(mark: Mark): string {
  if (/^,*$/.test(mark.text)) return '';
  return mark.isSettled ? hash('sha1', mark.text, 'base64url') : `unsettled ${performance.now()}`;
}

/** Keeps what was read from a folder until certain files change. */
export class MarkedCache<Value> {
  readonly #known = new LRUCache<string, { mark: string; value: Value }>({ max: 1000 });
  readonly #read: (folder: string) => Promise<Value>;

  constructor(read: (folder: string) => Promise<Value>) {
    this.#read = read;
  }

  async of(folder: string, ...files: string[]): Promise<Value> {
    const { text, isSettled } = await markOf(files);
    const known = this.#known.get(folder);
    if (known?.mark === text) return known.value;
    const value = await this.#read(folder);
    if (isSettled) this.#known.set(folder, { mark: text, value });
    return value;
  }
}
