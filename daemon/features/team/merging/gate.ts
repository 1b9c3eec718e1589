// What a pull request lacks before it is merged. It reads only the store, so it can be asked inside a transaction.

import type { MergeRules } from '../../../../schemas/methods/protections.ts';
import { counted } from '../../../../schemas/units.ts';
import { beginsThread, rejecterIdsOf, voteOf, type PullRequestRecord } from '../review/records.ts';
import type { Missing, Vote } from '../../../../schemas/review.ts';
import { approversOf } from '../review/votes.ts';
import type { Statuses } from '../statuses/records.ts';
import { missingOwner, type OwnedFiles } from './code-owners.ts';
import type { Reviewing } from '../review/parts.ts';
import { requireIteration } from '../review/rights.ts';

export interface GateParts extends Reviewing {
  statuses: Statuses;
}

export interface GateInput {
  rules: MergeRules;
  /** Undefined if no rule asked for code owners when the merge was tried. */
  owned: OwnedFiles[] | undefined;
  /** The changeset on which the required checks must have passed. */
  checked: string;
}

function missingVotes(parts: GateParts, request: PullRequestRecord, { rules, owned }: GateInput): Missing[] {
  const isRequired = rules.requirePullRequest;
  const named = (ids: number[]): string[] => ids.map((id) => parts.users.nameOf(id));
  const reviewersWho = (...votes: Vote[]): number[] =>
    request.reviewerIds.filter((id) => votes.includes(voteOf(request, id)));
  const missing: Missing[] = [];

  const rejecters = named(isRequired ? rejecterIdsOf(request) : reviewersWho('rejected'));
  if (rejecters.length > 0)
    missing.push({
      kind: 'rejection',
      isRequired,
      names: rejecters,
      message: `it is rejected by ${rejecters.join(', ')}`,
    });

  const approvers = isRequired ? approversOf(parts, request) : [];
  const count = rules.requiredApprovals - approvers.length;
  if (count > 0) {
    const message = `it needs ${counted(count, 'more approval')}, by writers other than its author`;
    missing.push({ kind: 'approvals', isRequired, names: [], count, message });
  }

  // Rules say whose approval it takes. Without them, it is everybody who was asked.
  const awaited = named(reviewersWho('not_reviewed', 'under_review')).filter(
    (name) => !rejecters.includes(name),
  );
  if (awaited.length > 0 && rules.requiredApprovals === 0 && !rules.requireCodeOwners)
    missing.push({
      kind: 'reviewers',
      isRequired: false,
      names: awaited,
      message: `it waits for ${awaited.join(', ')}`,
    });

  if (!rules.requireCodeOwners) return missing;
  if (!owned)
    return [
      ...missing,
      { kind: 'codeOwners', isRequired, names: [], message: 'its code owners have not been asked' },
    ];
  return [...missing, ...owned.flatMap((files) => missingOwner(parts, request, approvers, files) ?? [])];
}

function missingChecks(
  { statuses, reviews }: GateParts,
  request: PullRequestRecord,
  { rules, checked }: GateInput,
): Missing[] {
  const { targetId } = request;
  const others = statuses
    .of(targetId, requireIteration(reviews, request).head)
    .filter(({ name }) => !rules.requiredChecks.includes(name));
  return [
    ...rules.requiredChecks.map((name) => ({
      name,
      state: statuses.find(targetId, checked, name)?.state,
      isRequired: true,
    })),
    ...others.map(({ name, state }) => ({ name, state, isRequired: false })),
  ]
    .filter(({ state }) => state !== 'success')
    .map(({ name, state, isRequired }) => {
      const news =
        state === undefined
          ? 'has not reported yet'
          : state === 'pending'
            ? 'is still running'
            : 'has failed';
      return { kind: 'check', isRequired, names: [name], message: `the check \`${name}\` ${news}` };
    });
}

export function findMissing(parts: GateParts, request: PullRequestRecord, input: GateInput): Missing[] {
  const missing: Missing[] = request.draft
    ? [{ kind: 'draft', isRequired: true, names: [], message: 'it is a draft' }]
    : [];
  missing.push(...missingVotes(parts, request, input));
  const { length: count } = parts.reviews.comments
    .filter('pullRequest', request.id)
    .filter((comment) => beginsThread(comment) && comment.resolvedById === undefined);
  if (count > 0) {
    const message = `it has ${counted(count, 'unresolved thread')}`;
    missing.push({
      kind: 'threads',
      isRequired: input.rules.requireResolvedThreads,
      names: [],
      count,
      message,
    });
  }
  return [...missing, ...missingChecks(parts, request, input)];
}

/** Undefined if nothing that is required is missing. */
export function refusalIn(missing: Missing[]): string | undefined {
  return missing.flatMap(({ isRequired, message }) => (isRequired ? message : [])).join('; ') || undefined;
}
