import type { EventData, Subject } from '../../../../schemas/events/index.ts';
import type { Transaction } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { repoSubject } from '../../../model/repos/records.ts';
import type { PullRequestRecord } from './records.ts';

export const subjectOf = ({ catalog }: { catalog: Catalog }, { targetId }: PullRequestRecord): Subject =>
  repoSubject(catalog.requireRepo(targetId));

export const about = ({ id, title }: PullRequestRecord): EventData<'pullRequest.deleted'> => ({
  pullRequestId: id,
  title,
});

/** For a change that mentions nobody. */
export function recordUpdate(
  parts: { catalog: Catalog },
  transaction: Transaction,
  request: PullRequestRecord,
  fields: string[],
  addedReviewerIds: number[] = [],
): void {
  const data = {
    ...about(request),
    fields,
    addedReviewerIds,
    mentionedIds: [],
    draft: request.draft ?? false,
  };
  transaction.record('pullRequest.updated', subjectOf(parts, request), data);
}
