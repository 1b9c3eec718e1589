import type { JournalEntry } from '../../../../schemas/events/index.ts';
import { cursorAt } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';

export interface EventFilter {
  repoId: number | undefined;
  types: string[] | undefined;
}

/** Read at a time, so that a long catch-up leaves room for other work. */
const SLICE = 100;

/** A place in the event log. It is all that a subscriber costs, however far behind. */
export class EventCursor {
  readonly filter: EventFilter;
  readonly #events: Store['events'];
  #position: number;

  /** A place beyond the end, as after a restore from backup, counts as the end. */
  constructor(events: Store['events'], filter: EventFilter, after = Infinity) {
    this.#events = events;
    this.filter = filter;
    this.#position = Math.min(after, events.lastId);
  }

  get behind(): boolean {
    return this.#position < this.#events.lastId;
  }

  /** The next few matching events. A caller who stops early gets the rest next time. */
  *advance(): Generator<JournalEntry> {
    const { repoId, types } = this.filter;
    const end = this.#events.lastId;
    if (this.#position >= end) return;
    const { items, next } = this.#events.page({
      ...(repoId !== undefined && { index: 'subject', prefixes: [['repo', repoId]] }),
      after: cursorAt([this.#position]),
      limit: SLICE,
    });
    for (const entry of items) {
      this.#position = entry.id;
      if (types?.includes(entry.type) ?? true) yield entry;
    }
    if (next === null) this.#position = Math.max(this.#position, end);
  }
}
