// Pull requests and their comments. GitHub keeps the general ones under `issues`.

import { requireComment } from '../../features/team/review/commented.ts';
import { z } from 'zod';
import { mapInTurn, type Endpoint, type RepoCall } from './endpoint.ts';
import { requireIteration, requirePullRequest } from '../../features/team/review/rights.ts';
import { commitObject, type Json } from './objects.ts';
import { commentObject, pullObject, pullSummary } from './pull-objects.ts';
import { AppError } from '../../../schemas/errors.ts';
import type { PullRequestRecord } from '../../features/team/review/records.ts';
import { pageUrl } from '../../base/http/site-url.ts';
import { commitFacts } from '../../features/team/payloads/facts.ts';
import { createComment, deleteComment, updateComment } from '../../../schemas/methods/comments.ts';
import { checkMerge } from '../../../schemas/methods/merges.ts';

const CommentText = z.object({ body: z.string() });
const LineComment = CommentText.extend({
  path: z.string().optional(),
  line: z.int().optional(),
  side: z.enum(['LEFT', 'RIGHT']).optional(),
  commit_id: z.string().optional(),
  in_reply_to: z.int().optional(),
});
const FILE_STATUSES = {
  changed: 'modified',
  added: 'added',
  removed: 'removed',
  renamed: 'renamed',
  copied: 'copied',
};

const requestOf = ({ parts, repo, captured }: RepoCall): PullRequestRecord =>
  requirePullRequest(parts, { repo: repo.id, id: Number(captured) });

async function listPulls(call: RepoCall): Promise<Json[]> {
  const { parts, repo, query } = call;
  const [state, base, head] = [
    query.get('state') ?? 'open',
    query.get('base'),
    query.get('head')?.replace(/^[^:]*:/, ''),
  ];
  if (!['open', 'closed', 'all'].includes(state))
    throw new AppError('invalid_input', 'state: must be open, closed or all');
  const timeOf = ({ id, updatedAt }: PullRequestRecord): number =>
    query.get('sort') === 'updated' ? updatedAt : id;
  const sign = query.get('direction') === 'asc' ? 1 : -1;
  const found = parts.reviews.pullRequests
    .filter('target', repo.id, ...(state === 'all' ? [] : [state]))
    .filter(
      ({ source, target }) => (base ?? target.name) === target.name && (head ?? source.name) === source.name,
    )
    .sort((one, other) => sign * (timeOf(one) - timeOf(other)));
  return mapInTurn(call.pageOf(found), (request) => pullSummary(call, request));
}

async function getPull(call: RepoCall): Promise<Json> {
  const request = requestOf(call);
  const pull = await pullObject(call, request);
  if (request.state !== 'open') return pull;
  const { outcome, missing } = await call.rpc(checkMerge, { repo: call.repo.id, id: request.id });
  const mergeable = outcome === 'merge' || outcome === 'fastForward';
  const ifMergeable = missing.some(({ isRequired }) => isRequired)
    ? 'blocked'
    : missing.length > 0
      ? 'unstable'
      : 'clean';
  return { ...pull, mergeable, mergeable_state: mergeable ? ifMergeable : 'dirty' };
}

async function listFiles(call: RepoCall): Promise<Json[]> {
  const { copies, diffs, reviews } = call.parts;
  const request = requestOf(call);
  const range = copies.rangeOf(request, requireIteration(reviews, request));
  const files = await diffs.describe(range, call.pageOf(await diffs.changesIn(range)), {
    context: 3,
    ignoreWhitespace: false,
  });
  return files.map(({ status, before, after, added, removed }) => ({
    filename: (after ?? before)!.shownPath,
    status: FILE_STATUSES[status],
    additions: added ?? 0,
    deletions: removed ?? 0,
    changes: (added ?? 0) + (removed ?? 0),
    ...(status === 'renamed' && { previous_filename: before!.shownPath }),
  }));
}

async function listCommits(call: RepoCall): Promise<Json[]> {
  const { parts, repo, base } = call;
  const request = requestOf(call);
  const iteration = requireIteration(parts.reviews, request);
  const ids = call.pageOf(iteration.changesets.toReversed());
  const facts = await commitFacts(
    parts,
    pageUrl(base, repo.name),
    parts.copies.historyOf(request, iteration),
    ids,
  );
  return facts.map((commit) => commitObject(call, repo, commit));
}

const listComments = (call: RepoCall, onLines: boolean): Json[] =>
  call
    .pageOf(
      call.parts.reviews.comments
        .filter('said', requestOf(call).id)
        .filter(({ line }) => (line !== null) === onLines),
    )
    .map((comment) => commentObject(call, call.repo, comment));

function describeComment(call: RepoCall, id: number): Json {
  const comment = requireComment(call.parts, call.repo.id, id);
  if (comment.pullRequestId === null) throw new AppError('not_found', `comment ${id} is on no pull request`);
  return commentObject(call, call.repo, comment);
}

async function addComment(call: RepoCall, onLine: boolean): Promise<Json> {
  const request = requestOf(call);
  const {
    body: text,
    path,
    line,
    side,
    commit_id,
    in_reply_to,
  }: z.output<typeof LineComment> = await call.body(onLine ? LineComment : CommentText);
  if (onLine && (line ?? in_reply_to) === undefined)
    throw new AppError('invalid_input', 'give `path` and `line`, or `in_reply_to`');
  const iteration = call.parts.reviews.iterations
    .filter('pullRequest', request.id)
    .findLast(({ head }) => head === (commit_id ?? head));
  if (!iteration)
    throw new AppError('invalid_input', 'commit_id: must be the head of the pull request, or an earlier one');
  const place =
    in_reply_to === undefined
      ? onLine && { path, line: `${side === 'LEFT' ? 'o' : 'n'}${line}` }
      : { replyTo: in_reply_to };
  const about = { repo: call.repo.id, pullRequestId: request.id, iteration: iteration.number };
  return describeComment(call, (await call.rpc(createComment, { ...about, text, ...place })).id);
}

const ONE_COMMENT = /^\/(?:issues|pulls)\/comments\/(\d{1,15})$/;

export const pullEndpoints: Endpoint[] = [
  ['GET', /^\/pulls$/, listPulls],
  ['GET', /^\/pulls\/(\d{1,15})$/, getPull],
  ['GET', /^\/pulls\/(\d{1,15})\/files$/, listFiles],
  ['GET', /^\/pulls\/(\d{1,15})\/commits$/, listCommits],
  ['GET', /^\/pulls\/(\d{1,15})\/comments$/, (call) => listComments(call, true)],
  ['POST', /^\/pulls\/(\d{1,15})\/comments$/, (call) => addComment(call, true)],
  ['GET', /^\/issues\/(\d{1,15})\/comments$/, (call) => listComments(call, false)],
  ['POST', /^\/issues\/(\d{1,15})\/comments$/, (call) => addComment(call, false)],
  ['GET', ONE_COMMENT, (call) => describeComment(call, Number(call.captured))],
  [
    'PATCH',
    ONE_COMMENT,
    async (call) => {
      const [id, { body: text }] = [Number(call.captured), await call.body(CommentText)];
      describeComment(call, id);
      await call.rpc(updateComment, { repo: call.repo.id, id, text });
      return describeComment(call, id);
    },
  ],
  [
    'DELETE',
    ONE_COMMENT,
    async (call) => {
      describeComment(call, Number(call.captured));
      await call.rpc(deleteComment, { repo: call.repo.id, id: Number(call.captured) });
      return undefined;
    },
  ],
];
