import { AppError } from '../../../../schemas/errors.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { atLeast, type Level } from '../../../../schemas/permissions.ts';
import type { PullRequestDetails } from '../../../../schemas/review.ts';
import type { Access } from '../../../model/access/access.ts';
import { isReadOnlyKey } from '../../../model/access/limited-callers.ts';
import { actingAs, type Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { refuseArchived, type RepoRecord } from '../../../model/repos/records.ts';
import { rejecterIdsOf, type IterationRecord, type PullRequestRecord, type Reviews } from './records.ts';
import type { Policy } from '../../../vcs/contract/rules.ts';
import type { MergeRules } from '../../../../schemas/methods/protections.ts';
import type { RefKind } from '../../../../schemas/browse.ts';

type Action = keyof PullRequestDetails['may'];

const whoMay: Record<Action, string> = {
  vote: 'only its owner, its reviewers and administrators may vote on a pull request or close it',
  close: 'only its owner, its reviewers and administrators may close a pull request',
  reopen: "only its owner, its reviewers and the target's admins may reopen a pull request",
  edit: "only its owner and the target's admins may change a pull request",
  iterate: 'only its owner and administrators may add an iteration, and only if they can read the source',
  merge: 'only those who can write to the target may merge a pull request',
  delete: "only its owner may delete a pull request, and while it is open either repository's admins",
};

/** Undefined if the repository is gone, or the caller lacks `level` on it. */
export function repoFor(
  { catalog, access }: { access: Access; catalog: Catalog },
  caller: Caller,
  repoId: number,
  level: Level = 'read',
): RepoRecord | undefined {
  const repo = catalog.findRepo(repoId);
  return repo && atLeast(access.levelOn(repo, caller), level) ? repo : undefined;
}

interface Parts {
  users: Users;
  access: Access;
  catalog: Catalog;
}

export function canRead(parts: Parts, userId: number, repoId: number): boolean {
  const user = parts.users.find(userId);
  return user !== undefined && repoFor(parts, actingAs(user), repoId) !== undefined;
}

export const rulesOf = (
  { policy }: { policy: Policy },
  { targetId, target }: PullRequestRecord,
): MergeRules => policy.mergeRulesFor(targetId, [{ ...target, kind: target.kind as RefKind }]);

/** For a caller who can read the target. */
export function rightsOn(
  parts: { access: Access; catalog: Catalog; policy: Policy },
  caller: Caller,
  request: PullRequestRecord,
): Record<Action, boolean> {
  const { user } = caller;
  const has = (repoId: number, level: Level): boolean =>
    user !== undefined && repoFor(parts, caller, repoId, level) !== undefined;
  const [isOpen, isOwner] = [request.state === 'open', user?.id === request.ownerId];
  const isOwnerOrAdmin = isOwner || parts.access.isAdmin(caller);
  const isRepoAdmin = has(request.targetId, 'admin');
  if (parts.catalog.findRepo(request.targetId)?.archived || isReadOnlyKey(caller))
    return {
      vote: false,
      close: false,
      reopen: false,
      edit: false,
      iterate: false,
      merge: false,
      delete: false,
    };
  const takesPart = isOwnerOrAdmin || request.reviewerIds.some((id) => id === user?.id);
  // The owner chooses the reviewers. Where votes decide a merge, that choice must not keep anybody from voting.
  const mayVoteUnasked = (): boolean =>
    rulesOf(parts, request).requirePullRequest &&
    (has(request.targetId, 'write') || rejecterIdsOf(request).some((id) => id === user?.id));
  return {
    vote: isOpen && (takesPart || mayVoteUnasked()),
    close: isOpen && takesPart,
    reopen: request.state === 'closed' && (takesPart || isRepoAdmin),
    edit: isOpen && (isOwner || isRepoAdmin),
    iterate: isOpen && isOwnerOrAdmin && has(request.sourceId, 'read'),
    merge: isOpen && has(request.targetId, 'write'),
    delete: isOwner || (isOpen && (isRepoAdmin || has(request.sourceId, 'admin'))),
  };
}

export function requireRight(
  parts: { access: Access; catalog: Catalog; policy: Policy },
  caller: Caller,
  request: PullRequestRecord,
  action: Action,
): void {
  if (rightsOn(parts, caller, request)[action]) return;
  refuseArchived(parts.catalog.requireRepo(request.targetId));
  if (request.state === (action === 'reopen' ? 'closed' : 'open') || action === 'delete')
    throw new AppError('forbidden', whoMay[action]);
  throw new AppError('conflict', `pull request #${request.id} is ${request.state}`);
}

/** Loads it through its target, on which the caller's permission was checked. */
export function requirePullRequest(
  { catalog, reviews }: { catalog: Catalog; reviews: Reviews },
  { repo, id }: { repo: Ref; id: number },
  field = 'id',
): PullRequestRecord {
  const target = catalog.requireRepo(repo);
  const request = reviews.pullRequests.get(id);
  if (request?.targetId === target.id) return request;
  throw new AppError('not_found', `repository \`${target.name}\` has no pull request #${id}`, { field });
}

export function requireIteration(
  reviews: Reviews,
  request: PullRequestRecord,
  number?: number,
  field = 'iteration',
): IterationRecord {
  const iteration = reviews.iterationOf(request, number);
  if (iteration) return iteration;
  throw new AppError('not_found', `pull request #${request.id} has no iteration ${number}`, { field });
}

/** The ids of users who are to own or review a pull request. */
export function requireReaders(parts: Parts, refs: Ref[], target: RepoRecord, field: string): number[] {
  const ids = refs.map((ref) => {
    const { id, username } = parts.users.requirePerson(ref, field);
    if (canRead(parts, id, target.id)) return id;
    throw new AppError('invalid_input', `user \`${username}\` cannot read \`${target.name}\``, { field });
  });
  return [...new Set(ids)];
}
