import type { JobRun } from '../../../base/background/job.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { LISTED } from '../../../vcs/contract/extent.ts';
import { type History, MOST_FILES } from '../../../vcs/contract/history.ts';
import { describePerson } from '../browse/describe.ts';
import { hasContent } from '../browse/entries.ts';
import type { Histories } from '../browse/histories.ts';
import { type StoredTally, Tally } from './tally.ts';

export interface Counted {
  /** What was counted is these and their ancestors. */
  heads: string[];
  tally: StoredTally;
}

const BATCH = 500;
/** A parent beyond these stays among the heads, which changes no count. */
const PARENTS_ONLY = { ...LISTED, messageBytes: 0 };
const EVERYTHING = { skip: 0, limit: 2 ** 31 - 1 };
/** Longer ones are no extensions but parts of names. */
const EXTENSION = /[^/]\.([^./]{1,16})$/;

export async function countChangesets(history: History): Promise<number> {
  return (await history.log({ skip: 0, limit: 1 })).total ?? (await history.log(EVERYTHING)).ids.length;
}

/** The first MOST_FILES files of a revision, by extension in lower case. */
export async function countExtensions(history: History, id: string): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  let seen = 0;
  for await (const batch of history.walk(id, '')) {
    for (const entry of batch) {
      const extension = hasContent(entry) && EXTENSION.exec(entry.path)?.[1]?.toLowerCase();
      if (extension) counts.set(extension, (counts.get(extension) ?? 0) + 1);
    }
    if ((seen += batch.length) >= MOST_FILES) break;
  }
  return counts;
}

/** What was counted stays unless history was rewritten, which takes one of its heads away. */
async function stillHolds(history: History, { heads }: Counted): Promise<boolean> {
  for (const head of heads) if ((await history.resolve(head)) !== head) return false;
  return true;
}

/** Counts what is new since `before`. `onStart` gets the tally while it fills. */
export async function countActivity(
  parts: { users: Users; histories: Histories },
  history: History,
  before: Counted | undefined,
  run: JobRun,
  onStart: (tally: Tally) => void,
): Promise<Counted> {
  const kept = before && (await stillHolds(history, before)) ? before : undefined;
  const tally = await Tally.from(kept?.tally);
  onStart(tally);
  const { ids } = await history.log({ ...EVERYTHING, excluded: kept?.heads });
  const heads = new Set(kept?.heads);
  await forEachPaced(ids, (id) => heads.add(id));
  for (let done = 0; done < ids.length; done += BATCH) {
    run.signal.throwIfAborted();
    run.report('Counting the history', done, ids.length);
    const batch = ids.slice(done, done + BATCH);
    const [changesets, activities] = await Promise.all([
      history.changesets(batch, PARENTS_ONLY),
      history.activity(batch),
    ]);
    await forEachPaced(changesets.entries(), ([at, { parents, encoding }]) => {
      for (const parent of parents) heads.delete(parent);
      const activity = activities[at]!;
      tally.add(describePerson(parts, parts.histories.show(activity.author, encoding)).name, activity);
    });
  }
  return { heads: [...heads], tally: await tally.toStored() };
}
