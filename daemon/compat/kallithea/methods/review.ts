import { createComment } from '../../../../schemas/methods/comments.ts';
import { updatePullRequest } from '../../../../schemas/methods/pull-requests.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { Vote } from '../../../../schemas/review.ts';
import type { PullRequestRecord } from '../../../features/team/review/records.ts';
import { repoFor } from '../../../features/team/review/rights.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';
import { anyUser, apiMethod } from '../api/api-method.ts';
import { flag, type Reader, ref, text, textIfAny } from '../api/arguments.ts';
import type { Call } from '../api/call.ts';
import { ApiError } from '../api/errors.ts';
import { mayRead, pullRequestObject } from '../api/review-objects.ts';

const oneOrMore: Reader<Ref[]> = (value, name) =>
  (Array.isArray(value) ? (value as unknown[]) : [value]).map((each) => ref(each, name));

const vote: Reader<Vote | undefined> = (value, name) => {
  const parsed = Vote.optional().safeParse(textIfAny(value, name));
  if (parsed.success) return parsed.data;
  throw new ApiError(`\`${name}\` must be one of ${Vote.options.join(', ')}`);
};

function findRequest({ reviews, services }: Call, id: Ref): PullRequestRecord {
  const request = typeof id === 'number' ? reviews.pullRequests.get(id) : undefined;
  if (request && services.catalog.findRepo(request.targetId)) return request;
  throw new ApiError(`pull request \`${id}\` does not exist`);
}

const namesOf = (users: UserRecord[]): string[] => [...new Set(users.map(({ username }) => username))];

// A pull request is named without its repository, so each method checks for itself.
export const reviewMethods = [
  apiMethod('get_pullrequest', {
    required: { pullrequest_id: ref },
    permission: anyUser,
    scopedKeys: true,
    run({ pullrequest_id: id }, call) {
      const request = findRequest(call, id);
      if (!mayRead(call, request)) throw new ApiError('not allowed');
      return pullRequestObject(call, request);
    },
  }),

  apiMethod('comment_pullrequest', {
    required: { pull_request_id: ref },
    optional: { comment_msg: text, status: vote, close_pr: flag },
    permission: anyUser,
    scopedKeys: true,
    async run({ pull_request_id: id, comment_msg: message, status, close_pr: close }, call) {
      const [request, { me }] = [findRequest(call, id), call];
      const leads = call.isAdmin || me.id === request.ownerId;
      if (!mayRead(call, request))
        throw new ApiError(
          'No permission to add comment. User needs at least reading permissions to the source repository.',
        );
      if (close && !leads)
        throw new ApiError('No permission to close pull request. User needs to be admin or owner.');
      if (status && !leads && !request.reviewerIds.includes(me.id))
        throw new ApiError(
          'No permission to change pull request status. User needs to be admin, owner or reviewer.',
        );
      if (request.state !== 'open') throw new ApiError('pull request is already closed');
      await call.rpc(createComment, {
        repo: request.targetId,
        pullRequestId: request.id,
        text: message,
        vote: status,
        close,
      });
      return true;
    },
  }),

  apiMethod('edit_reviewers', {
    required: { pull_request_id: ref },
    optional: { add: oneOrMore, remove: oneOrMore },
    permission: anyUser,
    scopedKeys: true,
    async run({ pull_request_id: id, add, remove }, call) {
      if (!add && !remove) throw new ApiError("Invalid request. Neither 'add' nor 'remove' is specified.");
      const request = findRequest(call, id);
      if (
        !repoFor(
          call.services,
          call.caller,
          request.targetId,
          call.me.id === request.ownerId ? 'read' : 'admin',
        )
      )
        throw new ApiError(
          'No permission to edit reviewers of this pull request. User needs to be admin or pull request owner.',
        );
      if (request.state !== 'open') throw new ApiError('Cannot edit reviewers of a closed pull request.');
      const wanted = (add ?? []).map((each) => call.user(each));
      const removed = (remove ?? []).map((each) => call.user(each));
      const present = wanted.filter((user) => request.reviewerIds.includes(user.id));
      const added = wanted.filter((user) => !present.includes(user));
      await call.rpc(updatePullRequest, {
        repo: request.targetId,
        id: request.id,
        addReviewers: added.map((user) => user.id),
        removeReviewers: removed.map((user) => user.id),
      });
      return { added: namesOf(added), already_present: namesOf(present), removed: namesOf(removed) };
    },
  }),
];
