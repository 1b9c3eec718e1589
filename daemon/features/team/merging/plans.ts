// What a merge is to make, by its method.

import type { MergeEnds } from './merge-ends.ts';
import { commitNouns } from '../../../../schemas/history.ts';
import { withLineFeeds } from '../../changing/edit/text-file.ts';
import { commitWords, signer } from '../../changing/edit/commit-words.ts';
import type { CommitWords } from '../../../vcs/contract/editor.ts';
import type { MergePlan, Trial } from '../../../vcs/contract/review-storage.ts';
import type { Merging } from './parts.ts';
import type { MergeChoices, PullRequestRecord } from '../review/records.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import { AppError } from '../../../../schemas/errors.ts';

/** Each changeset takes a merge of its own. */
const MOST_REBASED = 100;

export const mergeMessage = ({ id, title }: PullRequestRecord): string =>
  `Merge pull request #${id}: ${title}`;

export const squashMessage = ({ id, title, description }: PullRequestRecord): string =>
  withLineFeeds(`${title} (#${id})\n\n${description}`).replaceAll('\0', '').trim();

/** Parents first. Undefined if there are too many, a merge is among them, or the server has no copy. */
export async function rebasableChangesets(
  { copies }: Merging,
  { request, iteration }: MergeEnds,
): Promise<string[] | undefined> {
  if (iteration.changesets.length > MOST_REBASED || iteration.keptBytes === null) return undefined;
  const changesets = await copies
    .historyOf(request, iteration)
    .changesets(iteration.changesets, { messageBytes: 0, links: 2 });
  if (changesets.some(({ parents }) => parents.length !== 1)) return undefined;
  const parentOf = new Map(changesets.map(({ id, parents }) => [id, parents[0]!]));
  const line: string[] = [];
  for (let id = iteration.head; parentOf.has(id); id = parentOf.get(id)!) line.unshift(id);
  return line;
}

/** A squash stays the work of whoever began it. */
async function firstAuthor(
  { copies, histories }: Merging,
  { request, iteration }: MergeEnds,
): Promise<CommitWords['author']> {
  const { author, encoding } = (
    await copies.historyOf(request, iteration).changesets(iteration.changesets.slice(-1))
  )[0]!;
  const [, name = '', email = ''] = /^([^<]*)<?([^>]*)/.exec(histories.show(author, encoding))!;
  return signer(name.trim() || email, email);
}

/** Throws unless the trial has succeeded, and the method suits the changesets. */
export async function planMerge(
  parts: Merging,
  ends: MergeEnds,
  trial: Trial,
  choices: MergeChoices,
  caller: Caller,
): Promise<MergePlan> {
  const { request, iteration, repo } = ends;
  const { method, message } = choices;
  if ('obstacle' in trial) throw new AppError('conflict', trial.obstacle);
  if ('conflicts' in trial) {
    const paths = trial.conflicts.slice(0, 10).map((path) => parts.histories.showPath(path));
    throw new AppError('conflict', `the merge has conflicts in: ${paths.join(', ')}`);
  }
  if (method === 'rebase' && message?.trim())
    throw new AppError('invalid_input', 'message: a rebase keeps the messages that it finds', {
      field: 'message',
    });
  const changesets =
    method === 'rebase' ? await rebasableChangesets(parts, ends) : iteration.changesets.toReversed();
  if (!changesets)
    throw new AppError(
      'conflict',
      `a rebase takes at most ${MOST_REBASED} ${commitNouns[repo.type]}s, and no merge among them`,
      {
        field: 'method',
      },
    );

  const own = commitWords(
    caller,
    message,
    method === 'squash' ? squashMessage(request) : mergeMessage(request),
  );
  const words =
    method === 'squash' ? { ...own, author: await firstAuthor(parts, ends), committer: own.author } : own;
  // `hg merge` refuses a descendant, so there it takes a message to get a changeset.
  const wantsNoChangeset = choices.fastForward || (repo.type === 'hg' && !message?.trim());
  return {
    method,
    words,
    changesets,
    fastForward: method === 'merge' && trial.outcome === 'fastForward' && wantsNoChangeset,
  };
}
