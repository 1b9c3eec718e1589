/** The headings of the report, the most pressing first. */
const TOPICS = {
  todo: 'To do before users come',
  later: 'Worth doing later',
  access: 'Access that differs',
  lost: 'Not carried over',
  changed: 'Carried over with a change',
  dangling: 'Rows left out because they refer to something that is gone',
  hookFiles: "Kallithea's hook files, which stay in place and are ignored",
};
export type Topic = keyof typeof TOPICS;

/** A damaged table may have millions of bad rows. */
const MOST_KEPT = 10_000;

/** What an import brought over, and what it could not. Nothing in it is secret. */
export class Report {
  readonly #counts = new Map<string, number>();
  readonly #notes = new Map<Topic, { lines: string[]; total: number }>();

  count(what: string, more = 1): void {
    this.#counts.set(what, (this.#counts.get(what) ?? 0) + more);
  }

  note(topic: Topic, line: string): void {
    const notes = this.#notes.get(topic) ?? { lines: [], total: 0 };
    if (notes.total++ < MOST_KEPT) notes.lines.push(line);
    this.#notes.set(topic, notes);
  }

  /** With at most `most` lines under each heading. */
  lines(most = MOST_KEPT): string[] {
    const width = Math.max(...Array.from(this.#counts.values(), (count) => String(count).length));
    const lines = [
      'Carried over',
      ...Array.from(this.#counts, ([what, count]) => `  ${String(count).padStart(width)}  ${what}`),
    ];
    for (const [topic, heading] of Object.entries(TOPICS) as [Topic, string][]) {
      const notes = this.#notes.get(topic);
      if (!notes) continue;
      const shown = notes.lines.slice(0, most);
      lines.push('', heading, ...shown.map((line) => `  - ${line}`));
      if (notes.total > shown.length) lines.push(`  and ${notes.total - shown.length} more`);
    }
    return lines;
  }
}
