import { AppError } from '../../../../schemas/errors.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { History } from '../../../vcs/contract/history.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { FindReviewed } from '../../reading/raw/files.ts';
import type { IterationRecord, PullRequestRecord, Reviews } from './records.ts';
import { requirePullRequest } from './rights.ts';

interface Parts {
  catalog: Catalog;
  histories: Histories;
}

/** It can see more than these iterations, so it must be asked only about their changesets. */
export function keptHistory(
  { catalog, histories }: Parts,
  request: PullRequestRecord,
  iterations: IterationRecord[],
): History {
  const target = catalog.requireRepo(request.targetId);
  if (iterations.some(({ keptBytes }) => keptBytes === null))
    return histories.ofBoth(target, catalog.findRepo(request.sourceId));
  const heads = [...new Set(iterations.map(({ head }) => head))];
  return histories.ofKept(target, { pullRequestId: request.id, heads });
}

export const reviewedFinder =
  (parts: Parts, reviews: Reviews): FindReviewed =>
  async (repo, id, hash) => {
    const request = requirePullRequest({ ...parts, reviews }, { repo: repo.id, id });
    const iteration = reviews.iterations
      .filter('pullRequest', id)
      .findLast(({ head, base, changesets }) => [head, base].includes(hash) || changesets.includes(hash));
    if (iteration) return keptHistory(parts, request, [iteration]);
    // The parent of one of its changesets.
    const own = parts.histories.of(repo);
    if ((await own.resolve(hash)) === hash) return own;
    throw new AppError('not_found', `pull request #${id} has no such changeset`);
  };
