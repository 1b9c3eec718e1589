import { LRUCache } from 'lru-cache';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { LISTED } from '../../../vcs/contract/extent.ts';
import { type Commit, CommitParser } from './commit-parser.ts';
import type { Objects } from './objects.ts';
import type { Source } from './processes.ts';

const LARGE_COMMIT = 64 * KiB;
const MEMORY = 16 * MiB;

/** git hands over a commit only whole, so the start of a large one is kept for the next list. */
export class Commits {
  readonly #objects: Objects;
  readonly #starts = new LRUCache<string, Commit>({
    max: Math.floor(MEMORY / (LISTED.messageBytes + 4 * KiB)),
  });

  constructor(objects: Objects) {
    this.#objects = objects;
  }

  /** A longer message has more than `messageBytes`, but may not be whole. */
  async read(source: Source, ids: string[], messageBytes: number): Promise<Commit[]> {
    const isListed = messageBytes <= LISTED.messageBytes;
    const keyOf = (id: string): string => `${source.gitDir} ${id}`;
    const found = new Map(ids.map((id) => [id, isListed ? this.#starts.get(keyOf(id)) : undefined]));
    const missing = [...found.keys()].filter((id) => !found.get(id));
    const commits = await this.#objects.parse(source, missing, ({ id, size }) => {
      const isKept = isListed && size > LARGE_COMMIT;
      const parser = new CommitParser(isKept ? LISTED.messageBytes : messageBytes);
      return {
        push: (chunk) => parser.push(chunk),
        finish: () => {
          const commit = parser.finish();
          // A copy, since a slice keeps its whole string in memory.
          if (isKept) this.#starts.set(keyOf(id), structuredClone(commit));
          return commit;
        },
      };
    });
    for (const [at, id] of missing.entries()) found.set(id, commits[at]);
    return ids.map((id) => found.get(id)!);
  }
}
