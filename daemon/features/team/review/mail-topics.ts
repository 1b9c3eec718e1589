import { AppError } from '../../../../schemas/errors.ts';
import { commitNouns } from '../../../../schemas/history.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { RawChangeset } from '../../../vcs/contract/history.ts';
import { type Block, shorten } from '../../events/mail/letter.ts';
import { linkTo } from '../../events/mail/message.ts';
import { describePerson } from '../../reading/browse/describe.ts';
import type { Histories } from '../../reading/browse/histories.ts';
import type { CommentRecord, PullRequestRecord } from './records.ts';

/** A changeset or a pull request, as mail speaks of it. */
export interface ReviewTopic {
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

export interface MailParts {
  settings: Settings;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  catalog: Catalog;
  histories: Histories;
}

/** The source repository is not named: readers of the target need not be able to see it. */
export function pullRequestTopic(
  parts: MailParts,
  request: PullRequestRecord,
  earlier: CommentRecord[],
): ReviewTopic | undefined {
  const repo = parts.catalog.findRepo(request.targetId);
  if (!repo) return undefined;
  const { id, title, source, target, ownerId, reviewerIds } = request;
  const owner = parts.users.nameOf(ownerId);
  return {
    repo,
    heading: `${repo.name} PR #${id} "${shorten(title, LONGEST_TITLE)}" from ${source.name} by ${owner}`,
    name: `pull request #${id} in ${repo.name}`,
    url: linkTo(parts, `${repo.name}/pull-request/${id}`),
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
  { histories }: { histories: Histories },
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

export async function changesetTopic(
  parts: MailParts,
  repo: RepoRecord,
  id: string,
  earlier: CommentRecord[],
): Promise<ReviewTopic> {
  const found = await findChangeset(parts, repo, id);
  const show = (bytes: string): string => parts.histories.show(bytes, found?.encoding);
  const summary = found && show(found.message).trim().split('\n', 1)[0]!;
  const branch = found?.branch ?? found?.refs.find(({ kind }) => kind === 'branch')?.name;
  const person = found && describePerson(parts, show(found.author));
  const author = person?.username ? parts.users.find(person.username) : undefined;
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
    name: `${commitNouns[repo.type]} ${id.slice(0, 12)} in ${repo.name}`,
    url: linkTo(parts, `${repo.name}/changeset/${id}`),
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
