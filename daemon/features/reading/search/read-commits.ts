import { KiB } from '../../../../schemas/units.ts';
import type { CommitInput } from '../../../../workers/search/tasks.ts';
import { forEachPaced, giveWay, isSliceOver } from '../../../base/system/pace.ts';
import { LISTED } from '../../../vcs/contract/extent.ts';
import type { Activity, Extent, RawChangeset } from '../../../vcs/contract/history.ts';
import type { Pass } from './pass.ts';

const PAGE = 10_000;
const BATCH = 200;
/** A commit that touches more is not found by its files. */
const MOST_FILES = 2000;
const INDEXED: Extent = { ...LISTED, messageBytes: 64 * KiB };

/** Names each commit of the log to the index, and reads those that it lacks. */
export async function readCommits(pass: Pass): Promise<void> {
  const { history } = pass;
  for (let [skip, more] = [0, true]; more; skip += PAGE) {
    const page = await history.log({ skip, limit: PAGE });
    const missing = await pass.update('missing', page.ids);
    for (let start = 0; start < missing.length; start += BATCH) {
      pass.report('commits', skip + missing[start]!);
      // Oldest first, each is a short step from the one before.
      const ids = missing
        .slice(start, start + BATCH)
        .map((at) => page.ids[at]!)
        .reverse();
      await pass.giveWay();
      const activities = await history.activity(ids, MOST_FILES);
      const commits = [];
      for (const [at, changeset] of (await history.changesets(ids, INDEXED)).entries())
        commits.push(await describe(pass, changeset, activities[at]!));
      await pass.update('addCommits', commits);
    }
    more = page.more;
  }
}

async function describe(pass: Pass, changeset: RawChangeset, activity: Activity): Promise<CommitInput> {
  const { history, histories } = pass;
  const { id, parents, date, encoding } = changeset;
  const files = { added: [] as string[], removed: [] as string[], changed: [] as string[] };
  const count = activity.added + activity.changed + activity.removed;
  if (activity.paths) {
    for (const kind of ['added', 'removed', 'changed'] as const)
      files[kind] = activity.paths[kind].map((path) => histories.showPath(path));
  } else if (count > 0 && count <= MOST_FILES) {
    await pass.giveWay();
    await forEachPaced(await history.changes(parents[0] ?? null, id), ({ status, before, after }) => {
      if (after) files[status === 'changed' ? 'changed' : 'added'].push(histories.showPath(after.path));
      if (status === 'removed' || status === 'renamed') files.removed.push(histories.showPath(before!.path));
    });
  }
  if (isSliceOver()) await giveWay();
  return {
    id,
    parents,
    date: Number.isFinite(date) ? date : 0,
    author: histories.show(changeset.author, encoding),
    message: histories.show(changeset.message, encoding).trim(),
    ...files,
  };
}
