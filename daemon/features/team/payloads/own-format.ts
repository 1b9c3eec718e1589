import {
  eventUrl,
  moveFacts,
  moveUrl,
  refChangesIn,
  repoFacts,
  repoOfEvent,
  requestOfEvent,
  viewerOf,
  type FactParts,
} from './facts.ts';
import type { Format, Sending } from '../../events/webhooks/format.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { PullRequestRecord } from '../review/records.ts';
import { repoFor } from '../review/rights.ts';
import { explainError } from '../../../base/system/log.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import { describePullRequest } from '../review/describe.ts';
import { SITE } from '../../events/webhooks/records.ts';

/** The rest are in `data.changes` alone. */
const MOST_REFS_DESCRIBED = 10;

/** The event as the journal has it, with links and commits beside it. */
export function ownFormat(parts: FactParts & { siteUrl: SiteUrl }): Format {
  async function describeRequest(request: PullRequestRecord, viewer: Caller, url: string): Promise<object> {
    const described = describePullRequest(parts, viewer, request);
    const source = repoFor(parts, viewer, request.sourceId);
    const cloneUrl = source ? (await repoFacts(parts, parts.siteUrl.base, source)).cloneUrl : null;
    return {
      ...described,
      source: { ...described.source, cloneUrl },
      url: `${url}/pull-request/${request.id}`,
    };
  }

  async function factsOf({ hook, event }: Sending, repo: RepoRecord): Promise<object> {
    const { base } = parts.siteUrl;
    const [repository, request] = [await repoFacts(parts, base, repo), requestOfEvent(parts, event)];
    const refs = [];
    for (const change of refChangesIn(event).slice(0, MOST_REFS_DESCRIBED)) {
      const move = await moveFacts(parts, base, repo, change);
      refs.push({ ...change, url: moveUrl(repository.url, change, move), ...move });
    }
    return {
      url: eventUrl(repository.url, event),
      repository,
      ...(event.type === 'push.finished' && { refs }),
      ...(request && { pullRequest: await describeRequest(request, viewerOf(parts, hook), repository.url) }),
    };
  }

  return {
    defaultEvents: ['push.finished'],
    countParts: ({ type }, isChosen) => Number(isChosen(type)),
    async write(sending) {
      const { hook, event } = sending;
      const repo = repoOfEvent(parts, event);
      // The event itself goes out even if its repository cannot be read just now.
      const facts =
        repo && (await factsOf(sending, repo).catch((error: unknown) => void explainError(error, parts.log)));
      // As in the journal, only administrators learn addresses.
      return { webhookId: hook.id, ...event, address: hook.repoId === SITE ? event.address : null, ...facts };
    },
  };
}
