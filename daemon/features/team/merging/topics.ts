import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RawChangeset } from '../../../vcs/contract/history.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { IterationRecord, PullRequestRecord } from '../review/records.ts';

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
  const read = (ids: string[]): Promise<RawChangeset[]> =>
    history.changesets(ids, { messageBytes: 0, links: 0 });
  const isObsolete = ({ marks }: RawChangeset): boolean => marks.includes('obsolete');
  const found = await read(changesets);
  const other = found.find(({ topic }) => topic && histories.showName(topic) !== request.source.name)?.topic;
  if (other) return `the topic builds on \`${histories.showName(other)}\`, which must be merged first`;
  const branch = found[0]!.topic ?? '';
  const beside = await history.log({ branch, branchKind: 'topic', excluded: [head], skip: 0, limit: 100 });
  return found.some(isObsolete) || !(await read(beside.ids)).every(isObsolete)
    ? 'the topic has orphans or several heads; run `hg evolve` or rebase, and push it'
    : undefined;
}
