import type { EventData, JournalEntry } from '../../../../schemas/events/index.ts';
import type { Vote } from '../../../../schemas/review.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Letter } from '../../events/mail/letter.ts';
import { fullName, optOutFooter } from '../../events/mail/message.ts';
import type { Posting } from '../../events/mail/outbox.ts';
import type { Topic } from '../../events/mail/preferences.ts';
import type { Writers } from '../../events/mail/reader.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import { changesetTopic, pullRequestTopic, type ReviewTopic } from './mail-topics.ts';
import type { CommentRecord, PullRequestRecord, Reviews } from './records.ts';

type Readers = Partial<Record<Topic, number[]>>;

const voteLabels: Record<Vote, string> = {
  not_reviewed: 'Not reviewed',
  under_review: 'Under review',
  approved: 'Approved',
  rejected: 'Not approved',
};

function commentLetter(topic: ReviewTopic, comment: CommentRecord, author: string): Letter {
  const { id, text, path, line, lineText, vote, closes, pullRequestId } = comment;
  const marks = [vote && voteLabels[vote], closes && 'Closing'].filter(Boolean).join(', ');
  const deed = closes ? 'closed' : text ? 'commented on' : 'voted on';
  const place = path && line && `${path}, ${line.startsWith('o') ? 'old line' : 'line'} ${line.slice(1)}`;
  const blocks = [
    { text: `${author} ${deed} ${topic.name}${vote ? `: ${voteLabels[vote]}` : ''}.` },
    place ? { text: `In ${place}:` } : undefined,
    lineText ? { code: lineText } : undefined,
    text ? { quote: text } : undefined,
    topic.facts,
    { label: 'View the comment', url: `${topic.url}#comment-${id}` },
  ];
  return {
    kind: pullRequestId === null ? 'cs_comment' : 'pull_request_comment',
    subject: `[${marks && `${marks}: `}Comment] ${topic.heading}`,
    threads: [topic.thread, ...(line ? [`${topic.thread}-line-${line}`] : [])],
    blocks: blocks.filter((block) => block !== undefined),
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

interface Parts {
  settings: Settings;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  catalog: Catalog;
  histories: Histories;
}

export function reviewWriters(parts: Parts, reviews: Reviews): Writers {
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

  function matterOf({
    id,
    repoId,
    changeset,
    pullRequestId,
  }: CommentRecord): Promise<ReviewTopic> | ReviewTopic | undefined {
    const isEarlier = (other: CommentRecord): boolean => other.id < id;
    if (changeset !== null) {
      const repo = parts.catalog.findRepo(repoId);
      const earlier = reviews.comments.filter('changeset', repoId, changeset).filter(isEarlier);
      return repo && changesetTopic(parts, repo, changeset, earlier);
    }
    const request = reviews.pullRequests.get(pullRequestId!);
    const earlier = reviews.comments.filter('pullRequest', pullRequestId!).filter(isEarlier);
    return request && pullRequestTopic(parts, request, earlier);
  }

  function about(
    id: number,
    write: (topic: ReviewTopic, request: PullRequestRecord) => Posting[],
  ): Posting[] {
    const request = reviews.pullRequests.get(id);
    const topic = request && pullRequestTopic(parts, request, reviews.comments.filter('pullRequest', id));
    return topic ? write(topic, request) : [];
  }

  const invite = (
    { pullRequestId, addedReviewerIds, mentionedIds }: EventData<'pullRequest.created'>,
    event: JournalEntry,
  ): Posting[] =>
    about(pullRequestId, (topic, { description }) => {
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
    async 'comment.created'({ commentId, mentionedIds }, event) {
      const comment = reviews.comments.get(commentId);
      if (!comment || (!comment.text && !comment.vote)) return [];
      const topic = await matterOf(comment);
      if (!topic) return [];
      const letter = commentLetter(topic, comment, nameOf(event) ?? parts.users.nameOf(comment.authorId));
      return toOthers(event, topic, letter, { comments: topic.involvedIds, mentions: mentionedIds });
    },

    'pullRequest.created': invite,
    'pullRequest.updated': invite,

    'pullRequest.iterated': ({ pullRequestId, iteration }, event) =>
      about(pullRequestId, (topic, { reviewerIds }) => {
        const news = `There are new changes to review in ${topic.name}: this is iteration ${iteration}.`;
        return toOthers(event, topic, pullRequestLetter(topic, 'Review', news), {
          reviewRequests: reviewerIds,
        });
      }),

    'pullRequest.merged': ({ pullRequestId, changeset }, event) =>
      about(pullRequestId, (topic) => {
        const news = `${nameOf(event) ?? 'A push'} merged ${topic.name}, at ${changeset.slice(0, 12)}.`;
        return toOthers(event, topic, pullRequestLetter(topic, 'Merged', news), {
          comments: topic.involvedIds,
        });
      }),
  };
}
