import type { EventData, JournalEntry } from '../../schemas/events.ts';
import type { Vote } from '../../schemas/review.ts';
import type { Browsing } from '../browse/browsing.ts';
import type { CommentRecord, PullRequestRecord, Reviews } from '../review/records.ts';
import type { Writers } from './feed.ts';
import type { Letter } from './letter.ts';
import { fullName, optOutFooter } from './message.ts';
import type { Posting } from './outbox.ts';
import type { Topic } from './preferences.ts';
import { changesetMatter, type Matter, pullRequestMatter } from './review-matters.ts';

type Readers = Partial<Record<Topic, number[]>>;

const voteLabels: Record<Vote, string> = {
  not_reviewed: 'Not reviewed',
  under_review: 'Under review',
  approved: 'Approved',
  rejected: 'Not approved',
};

function commentLetter(matter: Matter, comment: CommentRecord, author: string): Letter {
  const { id, text, path, line, lineText, vote, closes, pullRequestId } = comment;
  const marks = [vote && voteLabels[vote], closes && 'Closing'].filter(Boolean).join(', ');
  const deed = closes ? 'closed' : text ? 'commented on' : 'voted on';
  const place = path && line && `${path}, ${line.startsWith('o') ? 'old line' : 'line'} ${line.slice(1)}`;
  const blocks = [
    { text: `${author} ${deed} ${matter.name}${vote ? `: ${voteLabels[vote]}` : ''}.` },
    place ? { text: `In ${place}:` } : undefined,
    lineText ? { code: lineText } : undefined,
    text ? { quote: text } : undefined,
    matter.facts,
    { label: 'View the comment', url: `${matter.url}#comment-${id}` },
  ];
  return {
    kind: pullRequestId === null ? 'cs_comment' : 'pull_request_comment',
    subject: `[${marks && `${marks}: `}Comment] ${matter.heading}`,
    threads: [matter.thread, ...(line ? [`${matter.thread}-line-${line}`] : [])],
    blocks: blocks.filter((block) => block !== undefined),
  };
}

const pullRequestLetter = (matter: Matter, label: string, news: string, description = ''): Letter => ({
  kind: 'pull_request',
  subject: `[${label}] ${matter.heading}`,
  threads: [matter.thread],
  blocks: [
    { text: news },
    ...(description ? [{ quote: description }] : []),
    matter.facts,
    { label: 'View the pull request', url: matter.url },
  ],
});

export function reviewWriters(core: Browsing, reviews: Reviews): Writers {
  function nameOf({ actor }: JournalEntry): string | undefined {
    const user = actor && core.users.find(actor.id);
    return (user && fullName(user)) || actor?.username;
  }

  /** One mail for each reader, however many reasons they have. Whoever acted gets none of these. */
  function toOthers(event: JournalEntry, matter: Matter, letter: Letter, readers: Readers): Posting[] {
    const topicsOf = new Map<number, Set<Topic>>();
    for (const [topic, ids] of Object.entries(readers) as [Topic, number[]][])
      for (const id of ids) topicsOf.set(id, (topicsOf.get(id) ?? new Set<Topic>()).add(topic));
    if (event.actor) topicsOf.delete(event.actor.id);
    return Array.from(topicsOf, ([id, topics]) => posting(event, matter, letter, id, [...topics]));
  }

  const posting = (
    event: JournalEntry,
    { repo }: Matter,
    letter: Letter,
    userId: number,
    topics: Topic[],
  ): Posting => ({
    letter: { ...letter, author: nameOf(event), blocks: [...letter.blocks, optOutFooter(core)] },
    to: { userId, topics, repoId: repo.id },
  });

  function matterOf({
    id,
    repoId,
    changeset,
    pullRequestId,
  }: CommentRecord): Promise<Matter> | Matter | undefined {
    const isEarlier = (other: CommentRecord): boolean => other.id < id;
    if (changeset !== null) {
      const repo = core.catalog.findRepo(repoId);
      const earlier = reviews.comments.filter('changeset', repoId, changeset).filter(isEarlier);
      return repo && changesetMatter(core, repo, changeset, earlier);
    }
    const request = reviews.pullRequests.get(pullRequestId!);
    const earlier = reviews.comments.filter('pullRequest', pullRequestId!).filter(isEarlier);
    return request && pullRequestMatter(core, request, earlier);
  }

  function about(id: number, write: (matter: Matter, request: PullRequestRecord) => Posting[]): Posting[] {
    const request = reviews.pullRequests.get(id);
    const matter = request && pullRequestMatter(core, request, reviews.comments.filter('pullRequest', id));
    return matter ? write(matter, request) : [];
  }

  const invite = (
    { pullRequestId, addedReviewerIds, mentionedIds }: EventData<'pullRequest.created'>,
    event: JournalEntry,
  ): Posting[] =>
    about(pullRequestId, (matter, { description }) => {
      const letter = (news: string): Letter => pullRequestLetter(matter, 'Review', news, description);
      const actor = nameOf(event) ?? 'The server';
      const invitedIds = [...new Set([...addedReviewerIds, ...mentionedIds])];
      const postings = invitedIds.flatMap((id) => {
        const [asks, mentions] = [addedReviewerIds.includes(id), mentionedIds.includes(id)];
        const news = `${actor} ${asks ? 'asks you to review' : 'mentioned you in'} ${matter.name}.`;
        const readers = { reviewRequests: asks ? [id] : [], mentions: mentions ? [id] : [] };
        return toOthers(event, matter, letter(news), readers);
      });
      if (!event.actor || postings.length === 0) return postings;
      // As in Kallithea, whoever asked gets a copy, which begins the thread in their mailbox.
      const names = invitedIds.map((id) => core.users.nameOf(id)).join(', ');
      const copy = letter(`You asked ${names} to look at ${matter.name}.`);
      return [...postings, posting(event, matter, copy, event.actor.id, ['reviewRequests'])];
    });

  return {
    async 'comment.created'({ commentId, mentionedIds }, event) {
      const comment = reviews.comments.get(commentId);
      if (!comment || (!comment.text && !comment.vote)) return [];
      const matter = await matterOf(comment);
      if (!matter) return [];
      const letter = commentLetter(matter, comment, nameOf(event) ?? core.users.nameOf(comment.authorId));
      return toOthers(event, matter, letter, { comments: matter.involvedIds, mentions: mentionedIds });
    },

    'pullRequest.created': invite,
    'pullRequest.updated': invite,

    'pullRequest.iterated': ({ pullRequestId, iteration }, event) =>
      about(pullRequestId, (matter, { reviewerIds }) => {
        const news = `There are new changesets to review in ${matter.name}: this is iteration ${iteration}.`;
        return toOthers(event, matter, pullRequestLetter(matter, 'Review', news), {
          reviewRequests: reviewerIds,
        });
      }),

    'pullRequest.merged': ({ pullRequestId, changeset }, event) =>
      about(pullRequestId, (matter) => {
        const news = `${nameOf(event) ?? 'A push'} merged ${matter.name}, at ${changeset.slice(0, 12)}.`;
        return toOthers(event, matter, pullRequestLetter(matter, 'Merged', news), {
          comments: matter.involvedIds,
        });
      }),
  };
}
