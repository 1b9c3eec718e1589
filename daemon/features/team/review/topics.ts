import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { IterationRecord, PullRequestRecord } from './records.ts';

/** Why merging would not publish just the topic that is under review, as it is now. */
export async function topicObstacle(
  { catalog, histories }: { catalog: Catalog; histories: Histories },
  request: PullRequestRecord,
  { head, changesets }: IterationRecord,
): Promise<string | undefined> {
  const source = request.source.kind === 'topic' && catalog.findRepo(request.sourceId);
  if (!source) return undefined;
  const history = histories.of(source);
  if ((await history.resolve(head)) !== head)
    return (await history.successors(head)) ? 'these changesets have been rewritten or pruned' : undefined;
  const found = await history.changesets(changesets, { messageBytes: 0, links: 0 });
  if (found.some(({ marks }) => marks.includes('obsolete')))
    return 'the topic builds on obsolete changesets; run `hg evolve` and push it';
  const other = found.find(({ topic }) => topic && histories.showName(topic) !== request.source.name);
  return other && `the topic builds on \`${histories.showName(other.topic!)}\`, which must be merged first`;
}
