import { type EntryTable, NO_BASE } from './entry-table.ts';

/** Bounds the heap; beyond it deltas are not put off. */
const MAX_FAMILIES = 2 ** 16;
/** Steps up a delta chain in search of its root. Git's default depth is 50; a deeper chain counts as several families. */
const MAX_CLIMB = 64;

/**
 * Deltas that were put off because their base has left the cache. Git may send the versions of a file
 * far apart; rebuilding the chain for each of them can cost as much as all other work together.
 */
export class Backlog {
  readonly #entries: EntryTable;
  /** A family is the deltas whose chains share a root. By root, oldest first: a list as in `EntryTable.firstWaiting`. */
  readonly #families = new Map<number, number>();

  constructor(entries: EntryTable) {
    this.#entries = entries;
  }

  /** False if there is no room. */
  add(entry: number): boolean {
    if (this.#families.size === MAX_FAMILIES) return false;
    const { bases, nextWaiting } = this.#entries;
    let root = entry;
    for (let climbed = 0; climbed < MAX_CLIMB && root >= 0 && bases.get(root) !== NO_BASE; climbed++) {
      root = bases.get(root);
    }
    nextWaiting.set(entry, this.#families.get(root) ?? 0);
    this.#families.set(root, entry + 1);
    return true;
  }

  /** Removes and yields the list of one family after another. */
  *take(): Generator<number> {
    for (const [root, list] of this.#families) {
      this.#families.delete(root);
      yield list;
    }
  }
}
