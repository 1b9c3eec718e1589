// What a head would bring to a target.

import type { RefName } from './records.ts';
import type { IterationContent } from './copies.ts';
import { isBranchLike } from '../../../../schemas/revisions.ts';
import type { RefChange } from '../../../../schemas/history.ts';
import type { Reviewing } from './parts.ts';
import { reaches } from './ends.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { History } from '../../../vcs/contract/history.ts';

interface Ends {
  targetId: number;
  targetHead: string;
  head: string;
}

/** The newest of these changesets whose pull request the target has in other form, squashed or rebased. */
async function findReplaced(
  { reviews }: Reviewing,
  history: History,
  { targetId, targetHead }: Ends,
  changesets: string[],
): Promise<string | undefined> {
  for (const id of changesets)
    for (const { ended } of reviews.pullRequests.filter('replaced', targetId, id))
      if (await reaches(history, targetHead, ended!.changeset!)) return id;
  return undefined;
}

/** What `head` has and `targetHead` lacks. The history must see both. */
export async function propose(reviewing: Reviewing, history: History, ends: Ends): Promise<IterationContent> {
  const { head, targetHead } = ends;
  const limit = reviewing.settings.max_review_changesets;
  const lackingIn = (...excluded: string[]): ReturnType<History['log']> =>
    history.log({ heads: [head], excluded, skip: 0, limit });
  const all = await lackingIn(targetHead);
  const replaced = await findReplaced(reviewing, history, ends, all.ids);
  const { ids, more } = replaced ? await lackingIn(targetHead, replaced) : all;
  if (ids.length === 0)
    throw new AppError(
      'conflict',
      `there is nothing to review: the target has ${head.slice(0, 12)} already`,
      {
        field: 'head',
      },
    );
  if (more)
    throw new AppError(
      'limit_exceeded',
      `a pull request can have at most ${limit} changesets (server setting max_review_changesets)`,
      { setting: 'max_review_changesets' },
    );
  const [ancestor] = await history.mergeBases(targetHead, head);
  // If the source has merged the target since, their common ancestor has those changes too.
  return replaced && ancestor && (await reaches(history, replaced, ancestor))
    ? { head, base: replaced, ancestor, changesets: ids }
    : { head, base: ancestor ?? null, ancestor: undefined, changesets: ids };
}

const MOST_EVENTS_SEARCHED = 500;

/** Who moved the source to `head`, as far as its latest events tell. */
export function pusherIdsOf({ store }: Reviewing, sourceId: number, source: RefName, head: string): number[] {
  const isIt = ({ name, after }: RefChange): boolean =>
    after === head && (!isBranchLike(source) || name === source.name);
  const { items } = store.events.page({
    index: 'subject',
    prefixes: [['repo', sourceId]],
    descending: true,
    limit: MOST_EVENTS_SEARCHED,
  });
  const pushes = items.filter(
    ({ type, data }) => type === 'push.finished' && (data['changes'] as RefChange[]).some(isIt),
  );
  return [...new Set(pushes.flatMap(({ actor }) => actor?.id ?? []))];
}
