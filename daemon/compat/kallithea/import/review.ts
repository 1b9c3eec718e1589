import { Vote } from '../../../../schemas/review.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { type RefName, Reviews } from '../../../features/team/review/records.ts';
import type { Row } from './database/row.ts';
import { type ImportRun, pushTo } from './import-run.ts';

const HASH = /^[\da-f]{40}$/;
const REF_KINDS: Record<string, RefName['kind']> = { branch: 'branch', book: 'bookmark', tag: 'tag' };

/** A ref is `type:name:hash`, and the name may hold colons. Forty zeros stand for no hash. */
function parseRef(text: string): { ref: RefName; hash: string | null } {
  const [, kind = '', name = text, hash = ''] = /^(\w+):(.*):([^:]*)$/.exec(text) ?? [];
  const ref = { kind: Object.hasOwn(REF_KINDS, kind) ? REF_KINDS[kind]! : 'rev', name } as const;
  return { ref, hash: HASH.test(hash) && /[^0]/.test(hash) ? hash : null };
}

/** A vote on a pull request has a row for each changeset, all with one comment. */
async function readVotes(run: ImportRun): Promise<Map<number, Vote>> {
  const votes = new Map<number, Vote>();
  for await (const row of run.source.rows('changeset_statuses')) {
    const [commentId, vote] = [row.number('changeset_comment_id'), Vote.safeParse(row.text('status')).data];
    if (commentId !== undefined && vote) votes.set(commentId, vote);
    else
      run.report.note(
        'lost',
        `the vote in ${row.toString()}: it has no ${vote ? 'comment' : 'known status'}`,
      );
  }
  return votes;
}

export async function carryReviews(run: ImportRun): Promise<void> {
  const { source, catalog, report } = run;
  const reviews = new Reviews(run.store);
  const markup = source.isOldest ? 'rst' : 'plain';

  /** Reserves the id: the author may have been deleted, and a new user must not appear to have written the text. */
  function authorOf(transaction: Transaction, row: Row): number {
    const id = run.userId(row.number('user_id') ?? 0);
    run.reserve(transaction, 'users', id);
    return id;
  }

  const reviewers = new Map<number, number[]>();
  for await (const row of source.rows('pull_request_reviewers')) {
    const user = run.user(row);
    if (user) pushTo(reviewers, row.number('pull_request_id') ?? 0, user.id);
  }

  await run.each('pull_requests', 'pull requests', (transaction, row) => {
    run.reserve(transaction, 'pullRequests', row.id);
    const target = run.referred(row, 'other_repo_id', catalog.repos);
    if (!target) return false;
    const [from, to] = [parseRef(row.line('org_ref')), parseRef(row.line('other_ref'))];
    const listed = row
      .text('revisions')
      .split(':')
      .filter((hash) => HASH.test(hash));
    // The head is the newest, whichever way round a version listed them.
    const changesets = listed[0] === from.hash ? listed : listed.toReversed();
    const head = from.hash ?? changesets[0];
    if (head === undefined) {
      report.note('lost', `pull request ${row.id} of \`${target.name}\`: it names no changeset`);
      return false;
    }
    const sourceId = row.number('org_repo_id') ?? 0;
    run.reserve(transaction, 'repos', sourceId);
    const createdAt = row.time('created_on') ?? 0;
    const updatedAt = row.time('updated_on') ?? createdAt;
    const isClosed = row.text('status') === 'closed';
    reviews.importPullRequest(transaction, {
      id: row.id,
      title: row.line('title') || `${from.ref.name} to ${to.ref.name}`,
      description: row.text('description'),
      markup: 'plain',
      state: isClosed ? 'closed' : 'open',
      ownerId: authorOf(transaction, row),
      sourceId,
      source: from.ref,
      targetId: target.id,
      target: to.ref,
      reviewerIds: reviewers.get(row.id) ?? [],
      head,
      base: to.hash,
      changesets,
      ended: isClosed ? { at: updatedAt, byId: null, changeset: null } : null,
      createdAt,
      updatedAt,
    });
    return true;
  });

  const votes = await readVotes(run);
  await run.each('changeset_comments', 'comments', (transaction, row) => {
    run.reserve(transaction, 'comments', row.id);
    const isOnRequest = row.number('pull_request_id') !== undefined;
    const request = isOnRequest ? run.referred(row, 'pull_request_id', reviews.pullRequests) : undefined;
    const repoId = isOnRequest ? request?.targetId : run.referred(row, 'repo_id', catalog.repos)?.id;
    if (repoId === undefined) return false;
    if (!request && !HASH.test(row.text('revision'))) {
      report.note('lost', `comment ${row.id}: it is on neither a changeset nor a pull request`);
      return false;
    }
    const isInline = row.text('f_path') !== '' && row.text('line_no') !== '';
    const vote = votes.get(row.id) ?? null;
    if (votes.delete(row.id)) report.count('votes');
    reviews.putComment(transaction, {
      id: row.id,
      repoId,
      changeset: request ? null : row.text('revision'),
      pullRequestId: request?.id ?? null,
      iteration: request ? 1 : null,
      authorId: authorOf(transaction, row),
      text: row.text('text'),
      markup,
      path: isInline ? row.text('f_path') : null,
      line: isInline ? row.text('line_no') : null,
      lineText: null,
      vote,
      closes: false,
      createdAt: row.time('created_on') ?? 0,
    });
    return true;
  });
  for (const commentId of votes.keys())
    report.note('dangling', `changeset_statuses: the vote of comment ${commentId}`);
}
