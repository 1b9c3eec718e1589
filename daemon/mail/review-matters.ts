import { AppError } from '../../schemas/errors.ts';
import type { Browsing } from '../browse/browsing.ts';
import { describePerson } from '../browse/describe.ts';
import type { RepoRecord } from '../repos/records.ts';
import type { CommentRecord, PullRequestRecord } from '../review/records.ts';
import type { RawChangeset } from '../vcs/history.ts';
import { type Block, shorten } from './letter.ts';
import { linkTo } from './message.ts';

/** A changeset or a pull request, as mail speaks of it. */
export interface Matter {
  repo: RepoRecord;
  /** The subject, after its bracket. */
  heading: string;
  /** As in "commented on …". */
  name: string;
  url: string;
  thread: string;
  facts: Block;
  /** Those who hear of each comment. */
  involvedIds: number[];
}

const LONGEST_TITLE = 50;

const authorIdsOf = (comments: CommentRecord[]): number[] => comments.map(({ authorId }) => authorId);

/** The source repository is not named: readers of the target need not be able to see it. */
export function pullRequestMatter(
  core: Browsing,
  request: PullRequestRecord,
  earlier: CommentRecord[],
): Matter | undefined {
  const repo = core.catalog.findRepo(request.targetId);
  if (!repo) return undefined;
  const { id, title, source, target, ownerId, reviewerIds } = request;
  const owner = core.users.nameOf(ownerId);
  return {
    repo,
    heading: `${repo.name} PR #${id} "${shorten(title, LONGEST_TITLE)}" from ${source.name} by ${owner}`,
    name: `pull request #${id} in ${repo.name}`,
    url: linkTo(core, `${repo.name}/pull-request/${id}`),
    thread: `${repo.name}-pr-${id}`,
    facts: {
      facts: [
        ['Title', title],
        ['Owner', owner],
        ['From', source.name],
        ['To', target.name],
      ],
    },
    involvedIds: [ownerId, ...reviewerIds, ...authorIdsOf(earlier)],
  };
}

/** The comment is mailed even if its changeset is gone, or cannot be read now. */
async function findChangeset(
  { histories }: Browsing,
  repo: RepoRecord,
  id: string,
): Promise<RawChangeset | undefined> {
  try {
    const history = histories.of(repo);
    return (await history.resolve(id)) ? (await history.changesets([id]))[0] : undefined;
  } catch (error) {
    if (error instanceof AppError) return undefined;
    throw error;
  }
}

export async function changesetMatter(
  core: Browsing,
  repo: RepoRecord,
  id: string,
  earlier: CommentRecord[],
): Promise<Matter> {
  const found = await findChangeset(core, repo, id);
  const show = (bytes: string): string => core.histories.show(bytes, found?.encoding);
  const summary = found && show(found.message).trim().split('\n', 1)[0]!;
  const branch = found?.branch ?? found?.refs.find(({ kind }) => kind === 'branch')?.name;
  const person = found && describePerson(core, show(found.author));
  const author = person?.username ? core.users.find(person.username) : undefined;
  const authorName = author?.username ?? person?.name;
  const heading = [
    `${repo.name} changeset ${id.slice(0, 12)}`,
    summary && `"${shorten(summary, LONGEST_TITLE)}"`,
    branch && `on ${show(branch)}`,
    authorName && `by ${shorten(authorName, 255)}`,
  ];
  return {
    repo,
    heading: heading.filter(Boolean).join(' '),
    name: `changeset ${id.slice(0, 12)} in ${repo.name}`,
    url: linkTo(core, `${repo.name}/changeset/${id}`),
    thread: `${repo.name}-rev-${id}`,
    facts: {
      facts: [
        ['Changeset', summary && shorten(summary, 500)],
        ['Author', authorName],
      ],
    },
    involvedIds: [author?.id ?? repo.ownerId, ...authorIdsOf(earlier)],
  };
}
