import type { RequestRules } from '../../../vcs/contract/rules.ts';
import type { IterationRecord, PullRequestRecord, Reviews } from './records.ts';

/** What a back end must know of pull requests when it serves a repository. */
export function requestRulesOf(
  reviews: Reviews,
  repoId: number,
): Pick<RequestRules, 'isSourceOf' | 'offers'> {
  const fromElsewhere = (id: number): PullRequestRecord | undefined => {
    const request = reviews.pullRequests.get(id);
    return request?.targetId === repoId && request.sourceId !== repoId ? request : undefined;
  };
  const isKept = (iteration: IterationRecord | undefined): iteration is IterationRecord =>
    typeof iteration?.keptBytes === 'number';
  return {
    isSourceOf: (id) => reviews.pullRequests.get(id)?.sourceId === repoId,
    offers: {
      headOf(id) {
        const request = fromElsewhere(id);
        const iteration = request && reviews.iterationOf(request);
        return isKept(iteration) ? iteration.head : undefined;
      },
      pullRequestWith: (changeset) =>
        reviews.iterations
          .filter('changeset', changeset)
          .find((each) => isKept(each) && fromElsewhere(each.pullRequestId))?.pullRequestId,
    },
  };
}
