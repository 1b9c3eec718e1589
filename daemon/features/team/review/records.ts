import type { Iteration, MergeMethod, PullRequest, ReviewEnd, Vote } from '../../../../schemas/review.ts';
import type { Collection, Indexes, Writes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { StoredCaller } from '../../../model/accounts/caller.ts';
import type { CommitWords } from '../../../vcs/contract/editor.ts';
import type { Kept } from '../../../vcs/contract/history.ts';
import { CANDIDATES } from '../../../vcs/contract/review-storage.ts';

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
  editedAt?: number;
  /** The first comment of its thread, whose place and iteration it shares. */
  replyTo?: number | undefined;
  /** On the first comment of a thread. */
  resolvedById?: number | undefined;
  createdAt: number;
}

export type RefName = Omit<ReviewEnd, 'repo'>;

export interface MergeChoices {
  method: MergeMethod;
  message?: string | undefined;
  fastForward: boolean;
  deleteSource: boolean;
}

export interface QueueEntry extends MergeChoices {
  /** The id of its event. It orders the queue, and tells one stay in it from the next. */
  number: number;
  by: StoredCaller;
}

/** Stored before the push of a merge, since the target's history would not tell of a squash or a rebase. */
export interface MergeIntent {
  changeset: string;
  by: StoredCaller;
  /** The head, if the target gets other changesets in place of the iteration's own. */
  replaces: string | undefined;
  deleteSource: boolean;
}

export interface PullRequestRecord {
  id: number;
  title: string;
  description: string;
  markup: TextMarkup;
  state: PullRequest['state'];
  ownerId: number;
  /** The first owner, if there has been another since. */
  openerId?: number;
  /** The owner to whom an administrator has handed it over. */
  heirId?: number;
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
  /** Those whose latest vote on any iteration is a rejection. Absent in records from version 0.2. */
  rejecterIds?: number[];
  draft?: boolean;
  queued?: QueueEntry | undefined;
  /** Why it last had to leave the queue. */
  queueProblem?: string | undefined;
  merging?: MergeIntent | undefined;
  /** The merger, until the source is deleted in their name. */
  sourceDeleter?: StoredCaller | undefined;
  /** The number of the newest. */
  iteration: number;
  /** Why the last move of the source made no iteration. */
  problem?: string | undefined;
  ended: {
    at: number;
    byId: number | null;
    changeset: string | null;
    /** See `MergeIntent.replaces`. */
    replaced?: string | undefined;
    warning?: string;
  } | null;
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
  /** The common ancestor with the target, if `base` is later: the head of a request that was squashed or rebased. */
  ancestor?: string | undefined;
  /** Who put `head` into the source. */
  pusherIds?: number[] | undefined;
}

/** A merged result that the queue has made for CI. It stays until its branch or bundle is taken away again. */
export interface CandidateRecord {
  id: number;
  pullRequestId: number;
  targetId: number;
  /** The `number` of the queue entry. */
  entry: number;
  targetHead: string;
  /** With these, the merge gives the same changeset again. */
  words: CommitWords;
  /** Null until it is made. */
  changeset: string | null;
  isOffered: boolean;
  createdAt: number;
}

/** One file that one user has read, as it was then. */
interface ViewedRecord {
  id: number;
  pullRequestId: number;
  userId: number;
  digest: string;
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

export const openerOf = ({ openerId, ownerId }: Pick<PullRequestRecord, 'openerId' | 'ownerId'>): number =>
  openerId ?? ownerId;

/** A rejection outlasts new iterations and its author's place among the reviewers. Only their next vote ends it. */
export function rejecterIdsOf(request: PullRequestRecord): number[] {
  const { votes, rejecterIds = votes.filter(({ vote }) => vote === 'rejected').map(({ userId }) => userId) } =
    request;
  return rejecterIds.filter((id) => id !== openerOf(request));
}

export const beginsThread = ({ line, replyTo }: CommentRecord): boolean =>
  line !== null && replyTo === undefined;

const phaseOf = ({ state }: PullRequestRecord): string => (state === 'open' ? 'open' : 'closed');

const pullRequestIndexes = {
  target: (request) => [[request.targetId, phaseOf(request)]],
  source: (request) => [[request.sourceId, phaseOf(request)]],
  owner: (request) => [[request.ownerId, phaseOf(request)]],
  reviewer: (request) => request.reviewerIds.map((id) => [id, phaseOf(request)]),
  awaited: (request) =>
    request.reviewerIds
      .filter(() => request.state === 'open' && !request.draft)
      .filter((id) => !['approved', 'rejected'].includes(voteOf(request, id)))
      .map((id) => [id, 'open']),
  queued: ({ targetId, queued }) => (queued ? [[targetId, queued.number]] : []),
  replaced: ({ targetId, ended }) => (ended?.replaced ? [[targetId, ended.replaced]] : []),
} satisfies Indexes<PullRequestRecord>;

const iterationIndexes = {
  pullRequest: ({ pullRequestId, number }) => [[pullRequestId, number]],
  changeset: ({ changesets }) => changesets.map((id) => [id]),
} satisfies Indexes<IterationRecord>;

const candidateIndexes = {
  target: ({ targetId, pullRequestId }) => [[targetId, pullRequestId]],
} satisfies Indexes<CandidateRecord>;

const viewedIndexes = {
  pullRequest: ({ pullRequestId, userId, digest }) => [[pullRequestId, userId, digest]],
} satisfies Indexes<ViewedRecord>;

const latestVotes = (comments: CommentRecord[]): PullRequestRecord['votes'] =>
  Array.from(new Map(comments.map(({ authorId, vote }) => [authorId, vote!])), ([userId, vote]) => ({
    userId,
    vote,
  }));

/** Comments, votes and pull requests. Nothing here records an event or touches a repository. */
export class Reviews {
  readonly comments: Collection<CommentRecord, keyof typeof commentIndexes>;
  readonly pullRequests: Collection<PullRequestRecord, keyof typeof pullRequestIndexes>;
  readonly iterations: Collection<IterationRecord, keyof typeof iterationIndexes>;
  readonly candidates: Collection<CandidateRecord, keyof typeof candidateIndexes>;
  readonly viewed: Collection<ViewedRecord, keyof typeof viewedIndexes>;

  constructor(store: Store) {
    this.candidates = store.collection<CandidateRecord, keyof typeof candidateIndexes>(
      'mergeCandidates',
      candidateIndexes,
    );
    this.viewed = store.collection<ViewedRecord, keyof typeof viewedIndexes>('viewedFiles', viewedIndexes);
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

  /** The one for its present stay in the queue. */
  candidateOf({ id, targetId, queued }: PullRequestRecord): CandidateRecord | undefined {
    return (
      queued && this.candidates.filter('target', targetId, id).find(({ entry }) => entry === queued.number)
    );
  }

  /** How a pull request or the merge queue offers a repository this changeset, which it need not have. */
  findOffered(repoId: number, hash: string): Kept | undefined {
    const iteration = this.iterations
      .filter('changeset', hash)
      .find(({ pullRequestId }) => this.pullRequests.get(pullRequestId)?.targetId === repoId);
    if (iteration) return { pullRequestId: iteration.pullRequestId, heads: [iteration.head] };
    const isCandidate = this.candidates.filter('target', repoId).some(({ changeset }) => changeset === hash);
    return isCandidate ? { pullRequestId: CANDIDATES, heads: [hash] } : undefined;
  }

  /** All comments on the same changeset or pull request as this one, oldest first. */
  discussionOf({ repoId, changeset, pullRequestId }: CommentRecord): CommentRecord[] {
    return changeset === null
      ? this.comments.filter('pullRequest', pullRequestId!)
      : this.comments.filter('changeset', repoId, changeset);
  }

  /** Each user's latest vote on one iteration. */
  votesOn(pullRequestId: number, iteration: number): PullRequestRecord['votes'] {
    return latestVotes(this.comments.filter('vote', pullRequestId, iteration));
  }

  /** Stores a comment under its own id. Its pull request must be stored first. */
  putComment(writes: Writes, comment: CommentRecord): CommentRecord {
    this.comments.put(writes, comment);
    if (comment.vote !== null) this.recount(writes, comment.pullRequestId);
    return comment;
  }

  /** Brings `votes` and `rejecterIds` up to date. */
  recount(writes: Writes, pullRequestId: number | null): void {
    const request = pullRequestId === null ? undefined : this.pullRequests.get(pullRequestId);
    if (!request) return;
    const rejecterIds = latestVotes(this.comments.filter('vote', request.id))
      .filter(({ vote }) => vote === 'rejected')
      .map(({ userId }) => userId);
    this.pullRequests.put(writes, {
      ...request,
      votes: this.votesOn(request.id, request.iteration),
      rejecterIds,
    });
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
    for (const viewed of this.viewed.filter('pullRequest', id)) this.viewed.remove(writes, viewed.id);
    this.pullRequests.remove(writes, id);
  }

  /** Pull requests from it stay with their targets. */
  forgetRepo(writes: Writes, repoId: number): void {
    for (const { id } of this.pullRequests.filter('target', repoId)) this.removePullRequest(writes, id);
    for (const { id } of this.comments.filter('changeset', repoId)) this.comments.remove(writes, id);
    for (const { id } of this.candidates.filter('target', repoId)) this.candidates.remove(writes, id);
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
