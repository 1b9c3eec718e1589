import { expectedError } from '../../../../schemas/errors.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { findLine } from '../../../features/team/review/lines.ts';
import {
  blankComment,
  type CommentRecord,
  type IterationRecord,
  type PullRequestRecord,
} from '../../../features/team/review/records.ts';
import type { PullRequestLink } from './records.ts';
import type { ForgeComment } from '../sources/forge.ts';
import type { People } from './people.ts';
import type { ImportRun } from './run.ts';

type LinePosition = Pick<CommentRecord, 'path' | 'line' | 'lineText'>;
type Place = NonNullable<ForgeComment['place']>;

const QUOTED_LINES = 4;

export interface PlacedComments {
  /** Oldest first. */
  comments: ForgeComment[];
  /** By thread, for those whose line the iteration still has. */
  positions: Map<string, LinePosition>;
}

const hunkLines = ({ hunk }: Place): string[] => hunk.split(/\r?\n/).filter((line) => /^[ +-]/.test(line));

/** Only the newest commits of a pull request come along, so a line counts only if it still reads the same. */
export async function placeComments(
  { reviewing }: ImportRun,
  request: PullRequestRecord,
  iteration: IterationRecord,
  given: ForgeComment[],
): Promise<PlacedComments> {
  const comments = given.toSorted((one, other) => one.createdAt - other.createdAt);
  const range = reviewing.copies.rangeOf(request, iteration);
  const [positions, seen] = [new Map<string, LinePosition>(), new Set<string>()];
  for (const { place } of comments) {
    if (!place?.line || seen.has(place.thread)) continue;
    seen.add(place.thread);
    const position = await findLine(reviewing, range, place.path, place.line).catch((error: unknown) => {
      if (expectedError(error)?.code !== 'not_found') throw error;
    });
    if (position && (hunkLines(place).at(-1)?.slice(1) ?? '').startsWith(position.lineText ?? ''))
      positions.set(place.thread, position);
  }
  return { comments, positions };
}

/** Its place as an indented block, in which nothing is markup. */
function quoted(place: Place, text: string): string {
  const heading = place.line ? `${place.path}:${place.line.slice(1)}` : place.path;
  const lines = [
    heading.replace(/\p{Cc}/gu, ' '),
    ...(place.line ? hunkLines(place).slice(-QUOTED_LINES) : []),
  ];
  return `${lines.map((line) => `    ${line.replaceAll('\r', '')}\n`).join('')}\n${text}`;
}

/** Adds, changes and removes those that came from the forge. Comments that were written here stay. */
export function storeComments(
  { reviewing: { reviews } }: ImportRun,
  people: People,
  transaction: Transaction,
  { id: pullRequestId, repoId, commentIds }: PullRequestLink,
  iteration: IterationRecord,
  { comments, positions }: PlacedComments,
): PullRequestLink['commentIds'] {
  const known = new Map(commentIds);
  const stored = new Map<string, number>();
  const threads = new Map<string, CommentRecord>();
  for (const { key, author, text, createdAt, review, place } of comments) {
    const old = reviews.comments.get(known.get(key) ?? 0);
    // An approval is for the commits that were seen. A rejection holds until its author votes again.
    const counts =
      review && (review.vote === 'rejected' || review.head === iteration.head || old?.vote === review.vote);
    const vote = counts ? review.vote : null;
    if (text.trim() === '' && vote === null) continue;

    const first = place && threads.get(place.thread);
    const {
      path = null,
      line = null,
      lineText = null,
    } = old ?? first ?? (place && positions.get(place.thread)) ?? {};
    const comment = reviews.comments.put(transaction, {
      ...(old ?? blankComment(reviews, repoId, 0)),
      pullRequestId,
      iteration: (old ?? first)?.iteration ?? iteration.number,
      authorId: people.authorOf(transaction, author),
      text: place && line === null ? quoted(place, text) : text,
      path,
      line,
      lineText,
      vote,
      createdAt,
      replyTo: line === null ? undefined : first?.id,
      ...(line !== null &&
        !first &&
        place?.resolvedBy && { resolvedById: people.authorOf(transaction, place.resolvedBy) }),
    });
    if (place && !first) threads.set(place.thread, comment);
    stored.set(key, comment.id);
  }
  const answered = new Set(
    reviews.comments.filter('pullRequest', pullRequestId).map(({ replyTo }) => replyTo),
  );
  for (const [key, id] of known)
    if (!stored.has(key) && !answered.has(id)) reviews.comments.remove(transaction, id);
  reviews.recount(transaction, pullRequestId);
  return [...stored];
}
