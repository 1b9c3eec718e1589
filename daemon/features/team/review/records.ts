import type { Iteration, PullRequest, ReviewEnd, Vote } from '../../../../schemas/review.ts';
import type { Collection, Indexes, Writes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';

/** Kallithea's texts are `plain`, and `rst` up to its version 0.3. */
export type TextMarkup = 'markdown' | 'rst' | 'plain';

/** On a changeset or on a pull request. A vote is always part of a comment, whose text may be empty. */
export interface CommentRecord {
  id: number;
  /** For a pull request, its target. */
  repoId: number;
  /** A full hash, which the repository need not have any more. */
  changeset: string | null;
  pullRequestId: number | null;
  /** A vote on a pull request counts on each changeset of this iteration. */
  iteration: number | null;
  authorId: number;
  text: string;
  markup: TextMarkup;
  path: string | null;
  line: string | null;
  lineText: string | null;
  vote: Vote | null;
  closes: boolean;
  /** The owner's first vote, which only Kallithea's API shows. */
  opens?: true;
  createdAt: number;
}

export type RefName = Omit<ReviewEnd, 'repo'>;

export interface PullRequestRecord {
  id: number;
  title: string;
  description: string;
  markup: TextMarkup;
  state: PullRequest['state'];
  ownerId: number;
  /** The first owner, if there has been another since. */
  openerId?: number;
  /** This repository may be gone. */
  sourceId: number;
  source: RefName;
  targetId: number;
  target: RefName;
  /** Where the target was at the newest iteration. It tells which head of a named branch is meant. */
  targetHead?: string;
  reviewerIds: number[];
  /** Each user's latest vote on the newest iteration. `Reviews` derives it from the comments. */
  votes: { userId: number; vote: Vote }[];
  /** The number of the newest. */
  iteration: number;
  /** Why the last move of the source made no iteration. */
  problem?: string | undefined;
  ended: { at: number; byId: number | null; changeset: string | null } | null;
  createdAt: number;
  updatedAt: number;
}

export interface IterationRecord extends Omit<Iteration, 'changesetCount'> {
  id: number;
  pullRequestId: number;
  /** Full hashes, newest first. */
  changesets: string[];
  /** What its copy added on disk. Null until there is one: an imported one is read from its source meanwhile. */
  keptBytes: number | null;
}

export type ImportedPullRequest = Omit<PullRequestRecord, 'votes' | 'iteration'> &
  Pick<IterationRecord, 'head' | 'base' | 'changesets'>;

const commentIndexes = {
  changeset: ({ repoId, changeset }) => (changeset === null ? [] : [[repoId, changeset]]),
  pullRequest: ({ pullRequestId }) => (pullRequestId === null ? [] : [[pullRequestId]]),
  said: ({ pullRequestId, text }) => (pullRequestId === null || text === '' ? [] : [[pullRequestId]]),
  vote: ({ pullRequestId, iteration, vote }) =>
    pullRequestId === null || vote === null ? [] : [[pullRequestId, iteration ?? 1]],
} satisfies Indexes<CommentRecord>;

export const voteOf = ({ votes }: PullRequestRecord, userId: number): Vote =>
  votes.find((each) => each.userId === userId)?.vote ?? 'not_reviewed';

/** Only the reviewers' votes count. */
export function statusOf(request: PullRequestRecord): Vote {
  const votes = request.reviewerIds.map((id) => voteOf(request, id));
  if (votes.includes('rejected')) return 'rejected';
  return votes.length > 0 && votes.every((vote) => vote === 'approved') ? 'approved' : 'under_review';
}

const phaseOf = ({ state }: PullRequestRecord): string => (state === 'open' ? 'open' : 'closed');

const pullRequestIndexes = {
  target: (request) => [[request.targetId, phaseOf(request)]],
  source: (request) => [[request.sourceId, phaseOf(request)]],
  owner: (request) => [[request.ownerId, phaseOf(request)]],
  reviewer: (request) => request.reviewerIds.map((id) => [id, phaseOf(request)]),
  awaited: (request) =>
    request.reviewerIds
      .filter((id) => request.state === 'open' && !['approved', 'rejected'].includes(voteOf(request, id)))
      .map((id) => [id, 'open']),
} satisfies Indexes<PullRequestRecord>;

const iterationIndexes = {
  pullRequest: ({ pullRequestId, number }) => [[pullRequestId, number]],
  changeset: ({ changesets }) => changesets.map((id) => [id]),
} satisfies Indexes<IterationRecord>;

/** Comments, votes and pull requests. Nothing here records an event or touches a repository. */
export class Reviews {
  readonly comments: Collection<CommentRecord, keyof typeof commentIndexes>;
  readonly pullRequests: Collection<PullRequestRecord, keyof typeof pullRequestIndexes>;
  readonly iterations: Collection<IterationRecord, keyof typeof iterationIndexes>;

  constructor(store: Store) {
    this.comments = store.collection<CommentRecord, keyof typeof commentIndexes>('comments', commentIndexes);
    this.pullRequests = store.collection<PullRequestRecord, keyof typeof pullRequestIndexes>(
      'pullRequests',
      pullRequestIndexes,
    );
    this.iterations = store.collection<IterationRecord, keyof typeof iterationIndexes>(
      'iterations',
      iterationIndexes,
    );
  }

  iterationOf(request: PullRequestRecord, number = request.iteration): IterationRecord | undefined {
    return this.iterations.find('pullRequest', request.id, number);
  }

  /** Stores a comment under its own id. Its pull request must be stored first. */
  putComment(writes: Writes, comment: CommentRecord): CommentRecord {
    this.comments.put(writes, comment);
    if (comment.vote !== null) this.recount(writes, comment.pullRequestId);
    return comment;
  }

  /** Brings `votes` up to date. */
  recount(writes: Writes, pullRequestId: number | null): void {
    const request = pullRequestId === null ? undefined : this.pullRequests.get(pullRequestId);
    if (!request) return;
    const cast = this.comments.filter('vote', request.id, request.iteration);
    const latest = new Map(cast.map(({ authorId, vote }) => [authorId, vote!]));
    const votes = Array.from(latest, ([userId, vote]) => ({ userId, vote }));
    this.pullRequests.put(writes, { ...request, votes });
  }

  /**
   * Stores another server's pull request under its own id, as iteration 1. It is readable at once, with
   * those of its changesets that its source or target still has.
   */
  importPullRequest(writes: Writes, { head, base, changesets, ...fields }: ImportedPullRequest): void {
    const { id, createdAt } = fields;
    const reviewerIds = [...new Set(fields.reviewerIds)];
    for (const earlier of this.iterations.filter('pullRequest', id))
      this.iterations.remove(writes, earlier.id);
    this.pullRequests.put(writes, { ...fields, reviewerIds, votes: [], iteration: 1 });
    const iteration = { number: 1, head, base, changesets, createdAt, keptBytes: null };
    this.iterations.insert(writes, { ...iteration, pullRequestId: id });
    this.recount(writes, id);
  }

  removePullRequest(writes: Writes, id: number): void {
    for (const comment of this.comments.filter('pullRequest', id)) this.comments.remove(writes, comment.id);
    for (const iteration of this.iterations.filter('pullRequest', id))
      this.iterations.remove(writes, iteration.id);
    this.pullRequests.remove(writes, id);
  }

  /** Pull requests from it stay with their targets. */
  forgetRepo(writes: Writes, repoId: number): void {
    for (const { id } of this.pullRequests.filter('target', repoId)) this.removePullRequest(writes, id);
    for (const { id } of this.comments.filter('changeset', repoId)) this.comments.remove(writes, id);
  }
}

/** Takes the next id, so it is for use within a transaction. */
export const blankComment = ({ comments }: Reviews, repoId: number, authorId: number): CommentRecord => ({
  id: comments.lastId + 1,
  repoId,
  changeset: null,
  pullRequestId: null,
  iteration: null,
  authorId,
  text: '',
  markup: 'markdown',
  path: null,
  line: null,
  lineText: null,
  vote: null,
  closes: false,
  createdAt: Date.now(),
});
