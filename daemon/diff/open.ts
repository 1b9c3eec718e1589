import { AppError } from '../../schemas/errors.ts';
import { getDiff, listDiffs } from '../../schemas/methods/diffs.ts';
import type { Ref } from '../../schemas/names.ts';
import type { Browsing } from '../browse/browsing.ts';
import { fromExact } from '../browse/names.ts';
import type { Feature } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import { resultCache } from '../text/result-cache.ts';
import type { History, RawChange } from '../vcs/history.ts';
import { FileDiffs } from './file-diffs.ts';

const CHANGE_LISTS_BYTES = 32 * 1024 * 1024;
const BYTES_PER_CHANGE = 400;

interface Between {
  repo: Ref;
  otherRepo?: Ref | undefined;
  base?: string | undefined;
  head: string;
}

interface Range {
  history: History;
  base: string | null;
  head: string;
  changes: RawChange[];
}

const pathOf = ({ before, after }: RawChange): string => (after ?? before)!.path;

export function openDiffs(browsing: Browsing): Feature {
  const { catalog, histories, settings } = browsing;
  const diffs = new FileDiffs(browsing);
  // A huge diff is asked for again for each of its files.
  const changeLists = resultCache<RawChange[]>(CHANGE_LISTS_BYTES, (list) => list.length * BYTES_PER_CHANGE);

  async function rangeOf(between: Between): Promise<Range> {
    const repo = catalog.requireRepo(between.repo);
    const {
      repo: other,
      history: ofHead,
      id: head,
    } = await histories.at(between.otherRepo ?? repo.id, between.head, 'head');
    const history = other.id === repo.id ? ofHead : histories.ofBoth(repo, other);
    const base =
      between.base === undefined
        ? ((await ofHead.changesets([head]))[0]!.parents[0] ?? null)
        : (await histories.at(repo.id, between.base, 'base')).id;
    const key = `${repo.id} ${other.id} ${base} ${head}`;
    let changes = changeLists.get(key);
    if (!changes) changeLists.set(key, (changes = await history.changes(base, head)));
    return { history, base, head, changes };
  }

  return {
    methods: [
      bind(listDiffs, async ({ context, ignoreWhitespace, limit, after = '0', ...between }) => {
        if (!/^\d{1,9}$/.test(after))
          throw new AppError('invalid_input', 'after must be the `next` of an earlier page', {
            field: 'after',
          });
        const { history, base, head, changes } = await rangeOf(between);
        const end = Number(after) + limit;
        const page = changes.slice(Number(after), end);
        const items = await diffs.of(history, page, { context, ignoreWhitespace }, settings.cut_off_limit);
        return { items, next: end < changes.length ? String(end) : null, base, head, total: changes.length };
      }),

      bind(getDiff, async ({ context, ignoreWhitespace, path, ...between }) => {
        const { history, changes } = await rangeOf(between);
        const exact = fromExact(path);
        const change =
          changes.find((other) => pathOf(other) === exact) ??
          changes.find((other) => histories.showPath(pathOf(other)) === path);
        if (!change) return null;
        const [diff] = await diffs.of(history, [change], { context, ignoreWhitespace }, Infinity);
        if (diff!.form !== 'deferred') return diff!;
        throw new AppError('unavailable', 'the server could not compare this file just now; try again');
      }),
    ],
  };
}
