import type { EventData, EventType, JournalEntry } from '../../../../schemas/events/index.ts';
import {
  eventUrl,
  moveFacts,
  moveUrl,
  refChangesIn,
  repoOfEvent,
  requestOfEvent,
  type FactParts,
} from './facts.ts';
import { pageUrl, type SiteUrl } from '../../../base/http/site-url.ts';
import { oneLine, shorten } from '../../events/mail/letter.ts';
import type { Format } from '../../events/webhooks/format.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';

const MOST_REFS = 5;
const MOST_COMMITS = 5;
const LONGEST_LINE = 200;

/**
 * Slack's markup for links and mentions is all in angle brackets. Mattermost also reads a bare `@channel` and
 * Markdown's links, which a word joiner defuses.
 */
const escape = (text: string): string =>
  shorten(oneLine(text), LONGEST_LINE)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/@|\](?=\()/g, '$&\u2060');

const link = (url: string, text: string): string =>
  `<${url.replace(/[<>|]/g, encodeURIComponent)}|${escape(text)}>`;

const REQUEST_VERBS: Partial<Record<EventType, string>> = {
  'pullRequest.created': 'opened',
  'pullRequest.updated': 'changed',
  'pullRequest.iterated': 'added an iteration to',
  'pullRequest.closed': 'closed',
  'pullRequest.merged': 'merged',
  'pullRequest.reopened': 'reopened',
  'pullRequest.deleted': 'deleted',
  'pullRequest.queued': 'queued',
  'pullRequest.dequeued': 'took out of the merge queue',
  'pullRequest.offered': 'asked for a build of',
};

/** One message for an incoming webhook of Slack, or of a chat that reads its format. */
export function slackFormat(parts: FactParts & { siteUrl: SiteUrl }): Format {
  async function describePush(event: JournalEntry, repo: RepoRecord, repoUrl: string): Promise<string> {
    const changes = refChangesIn(event);
    const lines: string[] = [];
    for (const change of changes.slice(0, MOST_REFS)) {
      const move = await moveFacts(parts, parts.siteUrl.base, repo, change);
      const verb =
        change.after === null
          ? 'deleted'
          : change.before === null
            ? 'created'
            : move.isForced
              ? 'force-pushed'
              : 'pushed to';
      lines.push(`${verb} ${change.kind} ${link(moveUrl(repoUrl, change, move), change.name)}`);
      for (const { url, id, message } of move.commits.slice(-MOST_COMMITS))
        lines.push(`• ${link(url, id.slice(0, 12))} ${escape(message.split('\n', 1)[0]!)}`);
    }
    const more = changes.length - MOST_REFS;
    return [...lines, ...(more > 0 ? [`and changed ${more} more refs`] : [])].join('\n');
  }

  function describe(event: JournalEntry, repoUrl: string): string {
    const { type, data } = event;
    const title = requestOfEvent(parts, event)?.title ?? (data['title'] as string | undefined) ?? '';
    const { pullRequestId, changeset } = data as { pullRequestId?: number; changeset?: string };
    const subject = link(
      eventUrl(repoUrl, event),
      pullRequestId ? `#${pullRequestId} ${title}` : (changeset?.slice(0, 12) ?? type),
    );
    if (type === 'status.changed') {
      const { name, state, url } = data as EventData<'status.changed'>;
      return `reported ${state} of ${url ? link(url, name) : escape(name)} on ${subject}`;
    }
    if (type === 'comment.created') {
      const { vote } = data as EventData<'comment.created'>;
      return `${vote === 'approved' || vote === 'rejected' ? vote : 'commented on'} ${subject}`;
    }
    const verb = REQUEST_VERBS[type as EventType];
    return verb ? `${verb} ${subject}` : `caused ${escape(type)}`;
  }

  return {
    defaultEvents: ['push.finished', 'pullRequest.created', 'pullRequest.merged', 'pullRequest.closed'],
    countParts(event, isChosen) {
      const { commentId, review } = event.data as Partial<EventData<'comment.created'>>;
      const isQuiet =
        event.type === 'push.finished'
          ? refChangesIn(event).length === 0
          : review && review.lastId !== commentId;
      return Number(isChosen(event.type) && !isQuiet);
    },
    async write({ event }) {
      const { base } = parts.siteUrl;
      const repo = repoOfEvent(parts, event);
      const url = repo ? pageUrl(base, repo.name) : base;
      const deed =
        event.type === 'webhook.pinged'
          ? 'tested this webhook'
          : repo && event.type === 'push.finished'
            ? await describePush(event, repo, url)
            : describe(event, url);
      const place = link(url, repo?.name ?? (event.subject.name || 'Faliro'));
      return { text: `[${place}] ${escape(event.actor?.username ?? 'The server')} ${deed}` };
    },
  };
}
