import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { Paging } from '../../../../schemas/method.ts';
import type { DiffPage, FileDiff } from '../../../../schemas/methods/diffs.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { DiffOptions, History, RawChange } from '../../../vcs/contract/history.ts';
import type { Histories } from '../browse/histories.ts';
import { fromExact } from '../browse/names.ts';
import { pageFrom } from '../browse/offsets.ts';
import { resultCache } from '../text/result-cache.ts';
import type { TextService } from '../text/text-service.ts';
import { FileDiffs, type ScopedHistory } from './file-diffs.ts';

const BYTES_PER_CHANGE = 400;

/** Two changesets to compare. */
export interface Range extends ScopedHistory {
  base: string | null;
  head: string;
}

export const pathOf = ({ before, after }: RawChange): string => (after ?? before)!.path;

interface Parts {
  settings: Settings;
  histories: Histories;
  text: TextService;
}

/** Serves the difference between two changesets, a page or a file at a time. */
export class DiffPages {
  readonly #parts: Parts;
  readonly #diffs: FileDiffs;
  /** A huge diff is asked for again for each of its files. */
  readonly #changeLists = resultCache<RawChange[]>(32 * MiB, (list) => list.length * BYTES_PER_CHANGE);

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#diffs = new FileDiffs(parts);
  }

  async list(range: Range, options: DiffOptions & Paging): Promise<z.input<typeof DiffPage>> {
    const { base, head } = range;
    const changes = await this.#changesIn(range);
    const { items, next } = pageFrom(changes, options);
    const diffs = await this.#diffs.of(range, items, options, this.#parts.settings.cut_off_limit);
    return { items: diffs, next, base, head, total: changes.length };
  }

  async get(range: Range, path: string, options: DiffOptions): Promise<FileDiff | null> {
    const change = await this.findChange(range, path);
    return change ? this.compare(range, change, options) : null;
  }

  /** Takes a path in its exact form or as it is shown. */
  async findChange(range: Range, path: string): Promise<RawChange | undefined> {
    const changes = await this.#changesIn(range);
    const exact = fromExact(path);
    return (
      changes.find((other) => pathOf(other) === exact) ??
      changes.find((other) => this.#parts.histories.showPath(pathOf(other)) === path)
    );
  }

  async compare(from: ScopedHistory, change: RawChange, options: DiffOptions): Promise<FileDiff> {
    const [diff] = await this.#diffs.of(from, [change], options, Infinity);
    if (diff!.form !== 'deferred') return diff!;
    throw new AppError('unavailable', 'the server could not compare this file just now; try again');
  }

  async #changesIn({ history, scope, base, head }: Range): Promise<RawChange[]> {
    const key = `${scope} ${base} ${head}`;
    let changes = this.#changeLists.get(key);
    if (!changes) this.#changeLists.set(key, (changes = await history.changes(base, head)));
    return changes;
  }
}

export const firstParent = async (history: History, id: string): Promise<string | null> =>
  (await history.changesets([id]))[0]!.parents[0] ?? null;
