import type { EventData, Subject } from '../../../../schemas/events/index.ts';
import type { Transaction } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { repoSubject } from '../../../model/repos/records.ts';
import type { Reviewing } from './parts.ts';
import type { PullRequestRecord } from './records.ts';

export const subjectOf = ({ catalog }: { catalog: Catalog }, { targetId }: PullRequestRecord): Subject =>
  repoSubject(catalog.requireRepo(targetId));

export const about = ({ id, title }: PullRequestRecord): EventData<'pullRequest.deleted'> => ({
  pullRequestId: id,
  title,
});

/** For a change that invites nobody. */
export function recordUpdate(
  reviewing: Reviewing,
  transaction: Transaction,
  request: PullRequestRecord,
  fields: string[],
): void {
  const data = {
    ...about(request),
    fields,
    addedReviewerIds: [],
    mentionedIds: [],
    draft: request.draft ?? false,
  };
  transaction.record('pullRequest.updated', subjectOf(reviewing, request), data);
}
