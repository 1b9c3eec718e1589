import type { EventData, JournalEntry } from '../../../../schemas/events/index.ts';
import type { Vote } from '../../../../schemas/review.ts';
import type { Block, Letter } from '../../events/mail/letter.ts';
import { fullName, optOutFooter } from '../../events/mail/message.ts';
import type { Posting } from '../../events/mail/outbox.ts';
import type { Topic } from '../../events/mail/preferences.ts';
import type { Writers } from '../../events/mail/reader.ts';
import { changesetTopic, type MailParts, pullRequestTopic, type ReviewTopic } from './mail-topics.ts';
import type { CommentRecord, PullRequestRecord, Reviews } from './records.ts';

type Readers = Partial<Record<Topic, number[]>>;

const voteLabels: Record<Vote, string> = {
  not_reviewed: 'Not reviewed',
  under_review: 'Under review',
  approved: 'Approved',
  rejected: 'Not approved',
};

const commentBlocks = ({ text, path, line, lineText }: CommentRecord): Block[] => [
  ...(path && line
    ? [{ text: `In ${path}, ${line.startsWith('o') ? 'old line' : 'line'} ${line.slice(1)}:` }]
    : []),
  ...(lineText ? [{ code: lineText }] : []),
  ...(text ? [{ quote: text }] : []),
];

/** Of comments that were sent as one. Only the last can vote or close. */
function commentLetter(topic: ReviewTopic, comments: CommentRecord[], author: string): Letter {
  const { vote, closes, pullRequestId } = comments.at(-1)!;
  const marks = [vote && voteLabels[vote], closes && 'Closing'].filter(Boolean).join(', ');
  const [first, isReview] = [comments[0]!, comments.length > 1];
  const deed = closes ? 'closed' : isReview ? 'reviewed' : first.text ? 'commented on' : 'voted on';
  const line = isReview ? null : first.line;
  const general = comments.filter((each) => each.line === null);
  const blocks = [
    { text: `${author} ${deed} ${topic.name}${vote ? `: ${voteLabels[vote]}` : ''}.` },
    ...[...general, ...comments.filter((each) => each.line !== null)].flatMap(commentBlocks),
    topic.facts,
    { label: isReview ? 'View the review' : 'View the comment', url: `${topic.url}#comment-${first.id}` },
  ];
  return {
    kind: pullRequestId === null ? 'cs_comment' : 'pull_request_comment',
    subject: `[${marks && `${marks}: `}Comment] ${topic.heading}`,
    threads: [topic.thread, ...(line ? [`${topic.thread}-line-${line}`] : [])],
    blocks,
  };
}

const pullRequestLetter = (topic: ReviewTopic, label: string, news: string, description = ''): Letter => ({
  kind: 'pull_request',
  subject: `[${label}] ${topic.heading}`,
  threads: [topic.thread],
  blocks: [
    { text: news },
    ...(description ? [{ quote: description }] : []),
    topic.facts,
    { label: 'View the pull request', url: topic.url },
  ],
});

export function reviewWriters(parts: MailParts, reviews: Reviews): Writers {
  function nameOf({ actor }: JournalEntry): string | undefined {
    const user = actor && parts.users.find(actor.id);
    return (user && fullName(user)) || actor?.username;
  }

  /** One mail for each reader, however many reasons they have. Whoever acted gets none of these. */
  function toOthers(event: JournalEntry, topic: ReviewTopic, letter: Letter, readers: Readers): Posting[] {
    const topicsOf = new Map<number, Set<Topic>>();
    for (const [topic, ids] of Object.entries(readers) as [Topic, number[]][])
      for (const id of ids) topicsOf.set(id, (topicsOf.get(id) ?? new Set<Topic>()).add(topic));
    if (event.actor) topicsOf.delete(event.actor.id);
    return Array.from(topicsOf, ([id, topics]) => posting(event, topic, letter, id, [...topics]));
  }

  const posting = (
    event: JournalEntry,
    { repo }: ReviewTopic,
    letter: Letter,
    userId: number,
    topics: Topic[],
  ): Posting => ({
    letter: { ...letter, author: nameOf(event), blocks: [...letter.blocks, optOutFooter(parts)] },
    to: { userId, topics, repoId: repo.id },
  });

  function topicOf(comment: CommentRecord): Promise<ReviewTopic> | ReviewTopic | undefined {
    const earlier = reviews.discussionOf(comment).filter(({ id }) => id < comment.id);
    if (comment.changeset !== null) {
      const repo = parts.catalog.findRepo(comment.repoId);
      return repo && changesetTopic(parts, repo, comment.changeset, earlier);
    }
    const request = reviews.pullRequests.get(comment.pullRequestId!);
    return request && pullRequestTopic(parts, request, earlier);
  }

  function forRequest(
    id: number,
    write: (topic: ReviewTopic, request: PullRequestRecord) => Posting[],
  ): Posting[] {
    const request = reviews.pullRequests.get(id);
    const topic = request && pullRequestTopic(parts, request, reviews.comments.filter('pullRequest', id));
    return topic ? write(topic, request) : [];
  }

  /** The reviewers of a draft are asked once it is ready. */
  const invite = (
    data: EventData<'pullRequest.created'> & { fields?: string[] },
    event: JournalEntry,
  ): Posting[] =>
    forRequest(data.pullRequestId, (topic, { description, reviewerIds }) => {
      const { mentionedIds, draft, fields } = data;
      const addedReviewerIds = draft ? [] : fields?.includes('draft') ? reviewerIds : data.addedReviewerIds;
      const letter = (news: string): Letter => pullRequestLetter(topic, 'Review', news, description);
      const actor = nameOf(event) ?? 'The server';
      const invitedIds = [...new Set([...addedReviewerIds, ...mentionedIds])];
      const postings = invitedIds.flatMap((id) => {
        const [asks, mentions] = [addedReviewerIds.includes(id), mentionedIds.includes(id)];
        const news = `${actor} ${asks ? 'asks you to review' : 'mentioned you in'} ${topic.name}.`;
        const readers = { reviewRequests: asks ? [id] : [], mentions: mentions ? [id] : [] };
        return toOthers(event, topic, letter(news), readers);
      });
      if (!event.actor || postings.length === 0) return postings;
      // As in Kallithea, whoever asked gets a copy, which begins the thread in their mailbox.
      const names = invitedIds.map((id) => parts.users.nameOf(id)).join(', ');
      const copy = letter(`You asked ${names} to look at ${topic.name}.`);
      return [...postings, posting(event, topic, copy, event.actor.id, ['reviewRequests'])];
    });

  return {
    async 'comment.created'({ commentId, mentionedIds, review }, event) {
      const { firstId = commentId, lastId = commentId } = review ?? {};
      if (commentId !== lastId) return [];
      const comments = Array.from(
        { length: lastId - firstId + 1 },
        (_, at) => reviews.comments.get(firstId + at) ?? [],
      )
        .flat()
        .filter(({ text, vote }) => text || vote);
      const topic = comments[0] && (await topicOf(comments[0]));
      if (!topic) return [];
      const letter = commentLetter(
        topic,
        comments,
        nameOf(event) ?? parts.users.nameOf(comments[0]!.authorId),
      );
      return toOthers(event, topic, letter, { comments: topic.involvedIds, mentions: mentionedIds });
    },
    async 'comment.updated'({ commentId, mentionedIds }, event) {
      const comment = mentionedIds.length > 0 ? reviews.comments.get(commentId) : undefined;
      const topic = comment && (await topicOf(comment));
      if (!topic) return [];
      const letter = commentLetter(topic, [comment], parts.users.nameOf(comment.authorId));
      return toOthers(event, topic, letter, { mentions: mentionedIds });
    },
    'pullRequest.reopened': ({ pullRequestId }, event) =>
      forRequest(pullRequestId, (topic) => {
        const letter = pullRequestLetter(topic, 'Reopened', `${nameOf(event)} reopened ${topic.name}.`);
        return toOthers(event, topic, letter, { comments: topic.involvedIds });
      }),
    'pullRequest.dequeued': ({ pullRequestId, reason, queuedById }, event) =>
      forRequest(pullRequestId, (topic, { ownerId }) => {
        const news = `The merge queue has dropped ${topic.name}: ${reason ?? `${nameOf(event)} took it out`}.`;
        return toOthers(event, topic, pullRequestLetter(topic, 'Not merged', news), {
          comments: [queuedById, ownerId],
        });
      }),
    'pullRequest.created': invite,
    'pullRequest.updated': invite,

    'pullRequest.iterated': ({ pullRequestId, iteration }, event) =>
      forRequest(pullRequestId, (topic, { reviewerIds, draft }) => {
        if (draft) return [];
        const news = `There are new changes to review in ${topic.name}: this is iteration ${iteration}.`;
        return toOthers(event, topic, pullRequestLetter(topic, 'Review', news), {
          reviewRequests: reviewerIds,
        });
      }),

    'pullRequest.merged': ({ pullRequestId, changeset }, event) =>
      forRequest(pullRequestId, (topic) => {
        const news = `${nameOf(event) ?? 'A push'} merged ${topic.name}, at ${changeset.slice(0, 12)}.`;
        return toOthers(event, topic, pullRequestLetter(topic, 'Merged', news), {
          comments: topic.involvedIds,
        });
      }),
  };
}
