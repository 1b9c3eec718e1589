import type { Caller } from '../../../model/accounts/caller.ts';
import type { MergeClaim } from '../../../vcs/contract/rules.ts';
import { reaches } from '../review/ends.ts';
import type { MergeEnds } from './merge-ends.ts';
import type { Merging } from './parts.ts';
import type { TrialResult } from './trials.ts';

/** Names the locks on files that are certain to refuse this merge. */
export async function lockedFilesRefusal(
  { copies, histories, policy }: Merging,
  { request, iteration, repo, target }: MergeEnds,
  { paths = [] }: TrialResult,
  { caller, claim }: { caller: Caller; claim: MergeClaim },
): Promise<string | undefined> {
  const refusal = paths.length > 0 ? policy.fileGuardFor(caller, repo, claim)?.(paths) : undefined;
  if (!refusal) return undefined;
  // A branch may take a locked file from the default branch. Only the push finds out whether this one does.
  const history = histories.of(repo);
  const main = await histories.defaultBranch(repo, history);
  const shared = main ? await copies.historyOf(request, iteration).mergeBases(main.id, iteration.head) : [];
  for (const id of shared) if (!(await reaches(history, target!.id, id))) return undefined;
  return refusal;
}
