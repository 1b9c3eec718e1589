import type { IssuePatternSetting } from '../../../../schemas/settings/text.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { Found } from '../../../../workers/text/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { IssuePattern } from './issue-pattern.ts';
import { PageWorkers } from './page-workers.ts';
import { resultCache } from './result-cache.ts';
import { type Link, LONGEST_LINKED } from './rich-text.ts';

const CACHE_BYTES = 4 * MiB;
const BYTES_PER_MATCH = 300;

/** Finds references to issue trackers. No configured pattern ever runs on the daemon's thread. */
export class IssueLinks {
  readonly #patterns: IssuePattern[] = [];
  readonly #log: Log;
  /** A thread of its own, so that no changelog waits behind a large diff. */
  readonly #worker: PageWorkers;
  readonly #cache = resultCache<Found[]>(CACHE_BYTES, (found) => found.length * BYTES_PER_MATCH);

  constructor(settings: readonly IssuePatternSetting[], log: Log) {
    this.#log = log;
    this.#worker = new PageWorkers({ threads: 1, deadlineMs: 10_000 }, log);
    for (const setting of settings.filter(({ issue_pat, problem }) => issue_pat || problem)) {
      try {
        const pattern = new IssuePattern(setting);
        for (const warning of pattern.warnings) log.warn(warning, 'an issue link is not expanded');
        this.#patterns.push(pattern);
      } catch (error) {
        if (!(error instanceof SyntaxError)) throw error;
        log.warn(
          { key: `issue_pat${setting.suffix}`, problem: error.message },
          'an issue pattern is skipped',
        );
      }
    }
  }

  /** For each text, the links of the first pattern, then those of the second, and so on. They may overlap. */
  async find(wholeTexts: string[], repoName: string): Promise<Link[][]> {
    if (this.#patterns.length === 0) return wholeTexts.map(() => []);
    const texts = wholeTexts.map((text) => text.slice(0, LONGEST_LINKED));
    const found = new Map(texts.map((text) => [text, this.#cache.get(text)]));
    const unknown = [...found.keys()].filter((text) => !found.get(text));
    if (unknown.length > 0) {
      const searches = this.#patterns.map(({ search }) => search);
      const bytes = unknown.reduce((total, text) => total + text.length, 0);
      const findings = await this.#worker.run('search', bytes, () => ({ searches, texts: unknown }));
      for (const key of findings?.paused ?? [])
        this.#log.warn({ key }, 'an issue pattern is too slow, and is paused');
      for (const [at, matches] of findings?.found.entries() ?? []) {
        found.set(unknown[at]!, matches);
        // A slice would keep its whole message in memory.
        if (findings?.isComplete) this.#cache.set(structuredClone(unknown[at]!), matches);
      }
    }
    return texts.map((text) =>
      (found.get(text) ?? []).flatMap(
        ({ search, start, groups }) => this.#patterns[search]!.link(start, groups, repoName) ?? [],
      ),
    );
  }

  close(): Promise<void> {
    return this.#worker.close();
  }
}
