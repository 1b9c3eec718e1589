// What the author has changed between two iterations with different bases. The earlier one is put on the later
// one's base, in memory and file by file, and that is the old side.

import { editsOf, mergeEdits, splitLines, type Edit } from './line-merge.ts';
import type { Bytes, History, RawChange, RawEntry } from '../../../vcs/contract/history.ts';
import { mapPaced, pacedSlicesOf } from '../../../base/system/pace.ts';
import { readWhole } from '../../reading/browse/content.ts';
import { pathOf, type DiffPages, type Range } from '../../reading/diff/diff-pages.ts';
import { MiB } from '../../../../schemas/units.ts';

/** Beyond these, a file that both the author and the target have changed is shown with all its changes. */
const MOST_MERGED = 200;
const LARGEST_MERGED = MiB;
/** Starts the content id of a merged file. The ids of its old, our and their version follow, as JSON. */
const MERGED = 'merged-';

const byPath = (changes: readonly RawChange[], side: 'before' | 'after'): Promise<Map<Bytes, RawChange>> =>
  mapPaced(
    changes,
    (change) =>
      [(change.status === 'copied' ? change.after : change[side])?.path ?? pathOf(change), change] as const,
  ).then((entries) => new Map(entries));

class Interdiff {
  readonly #diffs: DiffPages;
  readonly #earlier: Range;
  readonly #later: Range;

  /** Both have one history. */
  constructor(diffs: DiffPages, earlier: Range, later: Range) {
    this.#diffs = diffs;
    this.#earlier = earlier;
    this.#later = later;
  }

  async changes(): Promise<RawChange[]> {
    const [diffs, earlier, later] = [this.#diffs, this.#earlier, this.#later];
    const ofTarget = await diffs.changesIn({ ...later, base: earlier.base, head: later.base! });
    const [targetFrom, targetTo] = [await byPath(ofTarget, 'before'), await byPath(ofTarget, 'after')];
    const first = await byPath(await diffs.changesIn(earlier), 'before');
    const second = await byPath(await diffs.changesIn(later), 'after');
    const between = await byPath(await diffs.changesIn({ ...later, base: earlier.head }), 'after');
    // Undoing what the target did leaves a file as it was in the earlier iteration, and is the author's change.
    for (const [path, { after }] of second)
      if (!between.has(path) && targetTo.has(path))
        between.set(path, { status: 'changed', before: after, after });

    const kept: RawChange[] = [];
    let merged = 0;
    for await (const slice of pacedSlicesOf([...between]))
      for (const [path, change] of slice) {
        const theirs = targetTo.get(path) ?? targetFrom.get(change.before?.path ?? path);
        const ours = theirs && first.get(theirs.before?.path ?? path);
        const own = !theirs
          ? change
          : !ours
            ? second.get(path)
            : merged++ < MOST_MERGED
              ? await this.#withoutTheirs(change, ours, theirs)
              : change;
        if (own && (own.before ?? own.after)) kept.push(own);
      }
    return kept.sort((one, other) => (pathOf(one) < pathOf(other) ? -1 : 1));
  }

  /** Undefined if it names no merged file. */
  content(contentId: string): Promise<Buffer> | undefined {
    if (!contentId.startsWith(MERGED)) return undefined;
    const ids = JSON.parse(contentId.slice(MERGED.length)) as string[];
    const [old, ours, theirs] = ids.map((id): RawEntry => ({ path: 'file', kind: 'file', contentId: id }));
    return this.#merge(old!, ours!, theirs!);
  }

  async #withoutTheirs(
    change: RawChange,
    ours: RawChange,
    theirs: RawChange,
  ): Promise<RawChange | undefined> {
    const { history } = this.#later;
    const versions = [theirs.before, ours.after, theirs.after, change.after];
    if (!versions.every((entry): entry is RawEntry => entry !== null && entry.kind !== 'subrepo'))
      return change;
    const ids = versions.map(({ contentId }) => contentId);
    if ((await history.sizes(ids)).some((size) => size > LARGEST_MERGED)) return change;
    const after = change.after!;
    const kind = ours.before?.kind === ours.after!.kind ? theirs.after!.kind : ours.after!.kind;
    const before = { ...after, kind, contentId: MERGED + JSON.stringify(ids.slice(0, 3)) };
    const isSame =
      kind === after.kind && (await this.content(before.contentId)!).equals(await readWhole(history, after));
    return isSame ? undefined : { status: 'changed', before, after };
  }

  async #merge(old: RawEntry, ours: RawEntry, theirs: RawEntry): Promise<Buffer> {
    const linesOf = async (entry: RawEntry): Promise<string[]> =>
      splitLines((await readWhole(this.#later.history, entry)).toString('latin1'));
    const editsTo = async (after: RawEntry): Promise<Edit[] | undefined> => {
      const options = { context: 0, ignoreWhitespace: false };
      const { form, hunks } = await this.#diffs.compare(
        this.#later,
        { status: 'changed', before: old, after },
        options,
      );
      return form === 'text' ? editsOf(hunks, await linesOf(after)) : undefined;
    };
    const [our, their] = [await editsTo(ours), await editsTo(theirs)];
    if (!our || !their) return readWhole(this.#later.history, ours);
    return Buffer.from(mergeEdits(await linesOf(old), our, their), 'latin1');
  }
}

/** From the head of `earlier` to that of `later`. The history of `later` must see both. */
export function rangeSince(diffs: DiffPages, earlier: Range, later: Range): Range {
  const { history } = later;
  if (earlier.base === later.base || earlier.base === null || later.base === null)
    return { ...later, base: earlier.head };
  const interdiff = new Interdiff(diffs, { ...earlier, history }, later);
  const overrides: Partial<History> = {
    changes: () => interdiff.changes(),
    async sizes(ids) {
      const stored = ids.filter((id) => !id.startsWith(MERGED));
      const known = new Map((await history.sizes(stored)).map((size, at) => [stored[at]!, size]));
      const sizes: number[] = [];
      for (const id of ids) sizes.push(known.get(id) ?? (await interdiff.content(id)!).length);
      return sizes;
    },
    async *read(id) {
      const content = await interdiff.content(id);
      yield* content ? [content] : history.read(id);
    },
  };
  return {
    history: new Proxy(history, {
      get: (target, name: keyof History) => overrides[name] ?? Reflect.get(target, name),
    }),
    scope: `${later.scope} from ${earlier.base} to ${later.base}`,
    base: earlier.head,
    head: later.head,
  };
}
