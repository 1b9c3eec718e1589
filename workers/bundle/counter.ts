import { checkPushLimit, type PushLimits } from '../../schemas/settings/push-limits.ts';
import { MiB } from '../../schemas/units.ts';
import type { BundleSummary, UncheckedLogs } from './tasks.ts';
import type { TextCache } from './text-cache.ts';

const MOST_NAME_BYTES = 4 * MiB;

/** Counts a bundle's revisions and sizes as it is read, and throws when a push limit is exceeded. */
export class BundleCounter {
  readonly texts: TextCache;
  hasPointers = false;
  readonly #limits: PushLimits;
  #revisions = 0;
  #largestItem = 0;
  #expandedSize = 0;
  #checkedSize = 0;
  #nameBytes = 0;
  #unchecked: UncheckedLogs | 'all' = { manifests: [], files: [] };

  constructor(limits: PushLimits, texts: TextCache) {
    this.#limits = limits;
    this.texts = texts;
  }

  get revisions(): number {
    return this.#revisions;
  }

  /** For what Mercurial gets. */
  noteItem(size: number): void {
    this.#largestItem = Math.max(this.#largestItem, size);
  }

  noteRevision(size: number): void {
    checkPushLimit(this.#limits, 'max_push_objects', ++this.#revisions);
    checkPushLimit(this.#limits, 'max_push_expanded_size', (this.#expandedSize += size));
  }

  noteCheckedLog(size: number): void {
    this.#checkedSize += size;
  }

  noteUncheckedLog(kind: keyof UncheckedLogs, name: string): void {
    this.#nameBytes += name.length + 16;
    if (this.#nameBytes > MOST_NAME_BYTES) this.#unchecked = 'all';
    if (this.#unchecked !== 'all') this.#unchecked[kind].push(name);
  }

  summarise(format: 1 | 2): Omit<BundleSummary, 'hasStage'> {
    return {
      format,
      revisions: this.#revisions,
      largestItem: this.#largestItem,
      checkedSize: this.#unchecked === 'all' ? 0 : this.#checkedSize,
      hasPointers: this.hasPointers,
      unchecked: this.#unchecked,
    };
  }
}
