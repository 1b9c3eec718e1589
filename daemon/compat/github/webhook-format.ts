import type { EventData, EventType, JournalEntry } from '../../../schemas/events/index.ts';
import {
  moveFacts,
  moveUrl,
  refChangesIn,
  repoOfEvent,
  requestOfEvent,
  viewerOf,
  type CommitFacts,
  type FactParts,
} from '../../features/team/payloads/facts.ts';
import type { RefChange } from '../../../schemas/history.ts';
import { deliveryName, type Format, type Sending } from '../../features/events/webhooks/format.ts';
import { isoTime, repoApiUrl, repoObject, userObject, type Json, type View } from './objects.ts';
import { hash } from 'node:crypto';
import { selects } from '../../features/events/webhooks/filter.ts';
import { requireIteration } from '../../features/team/review/rights.ts';
import { API_PATH } from './names.ts';
import type { WebhookRecord } from '../../features/events/webhooks/records.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { PullRequestRecord } from '../../features/team/review/records.ts';
import { pageUrl, type SiteUrl } from '../../base/http/site-url.ts';
import { pullObject } from './pull-objects.ts';
import type { Person } from '../../../schemas/browse.ts';

const ACTIONS: Partial<Record<EventType, string>> = {
  'pullRequest.created': 'opened',
  'pullRequest.iterated': 'synchronize',
  'pullRequest.updated': 'edited',
  'pullRequest.reopened': 'reopened',
  'pullRequest.closed': 'closed',
  'pullRequest.merged': 'closed',
};

/** Mercurial has no branch for the merge queue's result, so build servers hear of it as if it had. */
function pushesIn(event: JournalEntry): RefChange[] {
  if (event.type !== 'pullRequest.offered') return refChangesIn(event);
  const { isPushed, branch, changeset } = event.data as EventData<'pullRequest.offered'>;
  return isPushed ? [] : [{ kind: 'branch', name: branch, before: null, after: changeset }];
}

function actionOf({ type, data }: JournalEntry): string | undefined {
  if (type !== 'pullRequest.updated') return ACTIONS[type as EventType];
  const { fields, draft } = data as EventData<'pullRequest.updated'>;
  if (fields.includes('draft')) return draft ? 'converted_to_draft' : 'ready_for_review';
  return fields.includes('title') || fields.includes('description') ? 'edited' : undefined;
}

const nameOf = (event: JournalEntry): string =>
  event.type === 'webhook.pinged' ? 'ping' : actionOf(event) ? 'pull_request' : 'push';

function pushedCommit({
  id,
  tree,
  message,
  url,
  author,
  date,
  committer,
  added,
  changed,
  removed,
}: CommitFacts): Json {
  const person = ({ name, email, username }: Person): Json => ({
    name,
    email: email || null,
    ...(username && { username }),
  });
  const people = { author: person(author), committer: person(committer ?? author) };
  return {
    id,
    tree_id: tree,
    distinct: true,
    message,
    timestamp: isoTime(committer?.date ?? date),
    url,
    ...people,
    added,
    modified: changed,
    removed,
  };
}

async function pushPayload(
  view: View,
  repo: RepoRecord,
  { event, part }: Sending,
): Promise<Json | undefined> {
  const { parts, base } = view;
  const change = pushesIn(event)[part]!;
  const { kind, name, before, after } = change;
  const kept = event.type === 'pullRequest.offered' ? parts.reviews.findOffered(repo.id, after!) : undefined;
  const move = await moveFacts(parts, base, repo, change, kept && parts.histories.ofKept(repo, kept));
  if (after !== null && !move.head) return undefined;
  const none = '0'.repeat((before ?? after)!.length);
  return {
    ref: `refs/${kind === 'tag' ? 'tags' : 'heads'}/${name}`,
    before: before ?? none,
    after: after ?? none,
    created: before === null,
    deleted: after === null,
    forced: move.isForced,
    base_ref: null,
    compare: moveUrl(pageUrl(base, repo.name), change, move),
    commits: move.commits.map(pushedCommit),
    head_commit: move.head && pushedCommit(move.head),
    pusher: { name: event.actor?.username ?? 'faliro', email: null },
  };
}

/** The request as it was at the event, as far as the action tells of it: it may have moved on before this is sent. */
function asItWas(request: PullRequestRecord, { type, data, time, actor }: JournalEntry): PullRequestRecord {
  const {
    iteration = type === 'pullRequest.created' ? 1 : request.iteration,
    draft = request.draft ?? false,
  } = data as { iteration?: number; draft?: boolean };
  if (type === 'pullRequest.merged') return request;
  const isClosing = type === 'pullRequest.closed';
  const ended = isClosing ? { at: time, byId: actor?.id ?? null, changeset: null } : null;
  return { ...request, iteration, draft, state: isClosing ? 'closed' : 'open', ended };
}

async function pullPayload(view: View, event: JournalEntry): Promise<Json | undefined> {
  const { reviews } = view.parts;
  const now = requestOfEvent(view.parts, event);
  if (!now) return undefined;
  const [request, action] = [asItWas(now, event), actionOf(event)];
  const payload = { action, number: request.id, pull_request: await pullObject(view, request) };
  if (action === 'edited') return { ...payload, changes: {} };
  if (action !== 'synchronize') return payload;
  const [earlier, { head, formerTarget }] = [
    requireIteration(reviews, request, request.iteration - 1),
    requireIteration(reviews, request),
  ];
  if (formerTarget === undefined) return { ...payload, before: earlier.head, after: head };
  return {
    ...payload,
    action: 'edited',
    changes: { base: { ref: { from: formerTarget }, sha: { from: earlier.base ?? head } } },
  };
}

function pingPayload(
  view: View,
  repo: RepoRecord | undefined,
  { id, url, active, createdAt, events }: WebhookRecord,
): Json {
  const api = `${repo ? repoApiUrl(view, repo) : view.base + API_PATH}/hooks/${id}`;
  const hasPulls = Object.keys(ACTIONS).some((type) => selects(events, type));
  return {
    zen: 'This is a test from Faliro.',
    hook_id: id,
    hook: {
      type: repo ? 'Repository' : 'Organization',
      id,
      name: 'web',
      active,
      events: [...(selects(events, 'push.finished') ? ['push'] : []), ...(hasPulls ? ['pull_request'] : [])],
      config: { content_type: 'json', insecure_ssl: '0', url },
      created_at: isoTime(createdAt),
      updated_at: isoTime(createdAt),
      url: api,
      ping_url: `${api}/pings`,
      deliveries_url: `${api}/deliveries`,
    },
  };
}

/** GitHub's `push`, one for each ref, `pull_request` and `ping`. */
export function githubFormat(parts: FactParts & { siteUrl: SiteUrl }): Format {
  return {
    defaultEvents: ['push.finished', 'pullRequest.*'],
    types: ['push.finished', ...(Object.keys(ACTIONS) as EventType[])],
    countParts: (event, isChosen) =>
      actionOf(event) ? Number(isChosen(event.type)) : isChosen('push.finished') ? pushesIn(event).length : 0,
    async write(sending) {
      const { hook, event } = sending;
      const view = { parts, base: parts.siteUrl.base, viewer: viewerOf(parts, hook) };
      const [repo, name] = [repoOfEvent(parts, event), nameOf(event)];
      const payload =
        name === 'ping'
          ? pingPayload(view, repo, hook)
          : repo && (await (name === 'push' ? pushPayload(view, repo, sending) : pullPayload(view, event)));
      return (
        payload && {
          ...payload,
          repository: repo && (await repoObject(view, repo)),
          sender: userObject(view, event.actor?.id),
        }
      );
    },
    headers: (sending, sign) => ({
      // Some receivers tell a GitHub hook by the start of this.
      'user-agent': 'GitHub-Hookshot/Faliro',
      'x-github-event': nameOf(sending.event),
      'x-github-hook-id': String(sending.hook.id),
      'x-github-delivery': hash('md5', `${parts.siteUrl.base} ${deliveryName(sending)}`).replace(
        /^(.{8})(.{4})(.{4})(.{4})/,
        '$1-$2-$3-$4-',
      ),
      'x-hub-signature': sign('sha1'),
      'x-hub-signature-256': sign('sha256'),
    }),
  };
}
