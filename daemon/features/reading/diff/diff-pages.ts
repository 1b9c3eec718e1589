import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { Paging } from '../../../../schemas/method.ts';
import type { DiffPage, FileDiff } from '../../../../schemas/methods/diffs.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { MiB } from '../../../../schemas/units.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Bytes, DiffOptions, History, RawChange } from '../../../vcs/contract/history.ts';
import type { Histories } from '../browse/histories.ts';
import { fromExact, isAscii } from '../browse/names.ts';
import { pageFrom } from '../browse/offsets.ts';
import { ListCache } from '../text/result-cache.ts';
import type { TextService } from '../text/text-service.ts';
import { FileDiffs, type ScopedHistory } from './file-diffs.ts';

const BYTES_PER_CHANGE = 300;

/** Two changesets to compare. */
export interface Range extends ScopedHistory {
  base: string | null;
  head: string;
}

export const pathOf = ({ before, after }: RawChange): string => (after ?? before)!.path;

/** `changes` are sorted by path. */
function changeAt(changes: readonly RawChange[], path: Bytes): RawChange | undefined {
  let [low, high] = [0, changes.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (pathOf(changes[middle]!) < path) low = middle + 1;
    else high = middle;
  }
  const change = changes[low];
  return change && pathOf(change) === path ? change : undefined;
}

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
  readonly #changeLists = new ListCache<RawChange>(
    96 * MiB,
    (change) => BYTES_PER_CHANGE + pathOf(change).length,
  );

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#diffs = new FileDiffs(parts);
  }

  async list(range: Range, options: DiffOptions & Paging): Promise<z.input<typeof DiffPage>> {
    const { base, head } = range;
    const changes = await this.changesIn(range);
    const { items, next } = pageFrom(changes, options);
    return { items: await this.describe(range, items, options), next, base, head, total: changes.length };
  }

  /** Those beyond `cut_off_limit` are `deferred`. */
  describe(range: Range, changes: RawChange[], options: DiffOptions): Promise<FileDiff[]> {
    return this.#diffs.of(range, changes, options, this.#parts.settings.cut_off_limit);
  }

  async get(range: Range, path: string, options: DiffOptions): Promise<FileDiff | null> {
    const change = await this.findChange(range, path);
    return change ? this.compare(range, change, options) : null;
  }

  /** Takes a path in its exact form or as it is shown. */
  async findChange(range: Range, path: string): Promise<RawChange | undefined> {
    const changes = await this.changesIn(range);
    const exact = changeAt(changes, fromExact(path));
    if (exact || isAscii(path)) return exact;
    return (await filterPaced(changes, (other) => this.#parts.histories.showPath(pathOf(other)) === path))[0];
  }

  async compare(from: ScopedHistory, change: RawChange, options: DiffOptions): Promise<FileDiff> {
    const [diff] = await this.#diffs.of(from, [change], options, Infinity);
    if (diff!.form !== 'deferred') return diff!;
    throw new AppError('unavailable', 'the server could not compare this file just now; try again');
  }

  /** By path. */
  changesIn({ history, scope, base, head }: Range): Promise<readonly RawChange[]> {
    return this.#changeLists.get(`${scope} ${base} ${head}`, () => history.changes(base, head));
  }
}

export const firstParent = async (history: History, id: string): Promise<string | null> =>
  (await history.changesets([id]))[0]!.parents[0] ?? null;
