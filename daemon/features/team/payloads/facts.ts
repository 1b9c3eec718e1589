// What other programs are told of a repository and its commits, whatever their format.

import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { RefChange, RepoType } from '../../../../schemas/history.ts';
import type { SshServer } from '../../../../schemas/methods/ssh-keys.ts';
import { LOCAL } from '../../../model/permissions/networks.ts';
import { actingAs, type Caller } from '../../../model/accounts/caller.ts';
import type { JournalEntry } from '../../../../schemas/events/index.ts';
import type { Bytes, History } from '../../../vcs/contract/history.ts';
import { reaches } from '../review/ends.ts';
import { SITE, type WebhookRecord } from '../../events/webhooks/records.ts';
import { showName } from '../../../vcs/contract/refs.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { httpCloneUrl, sshCloneUrl } from '../../../../schemas/clone-urls.ts';
import { describePerson } from '../../reading/browse/describe.ts';
import type { PullRequestRecord } from '../review/records.ts';
import type { Reviewing } from '../review/parts.ts';
import { pageUrl } from '../../../base/http/site-url.ts';
import type { Person } from '../../../../schemas/browse.ts';
import { DEFAULT_USER_ID } from '../../../model/accounts/users.ts';

/** As on GitHub. */
const MOST_COMMITS = 20;
const MOST_PATHS = 300;

export interface FactParts extends Reviewing {
  site: SiteSettings;
  /** Null while SSH is off. */
  sshServer: () => SshServer | null;
}

export interface RepoFacts {
  id: number;
  name: string;
  type: RepoType;
  url: string;
  cloneUrl: string;
  sshUrl: string | null;
  defaultBranch: string | null;
}

export interface CommitFacts {
  id: string;
  tree: string;
  parents: string[];
  url: string;
  message: string;
  author: Person;
  date: number;
  committer: (Person & { date: number }) | null;
  /** Empty for a merge, and where there are too many. */
  added: string[];
  changed: string[];
  removed: string[];
}

export interface MoveFacts {
  isForced: boolean;
  /** Null if the ref was deleted, or the changeset is gone again. */
  head: CommitFacts | null;
  /** The newest of those that the ref has gained, oldest first. For a new ref, that the default branch lacks. */
  commits: CommitFacts[];
  hasMore: boolean;
}

/** A payload names no other repository than whoever set up the webhook may see. */
export function viewerOf({ users }: FactParts, { repoId, setUpById }: WebhookRecord): Caller {
  const user = repoId === SITE ? users.records.find('activeAdmin') : users.find(setUpById ?? DEFAULT_USER_ID);
  return user?.active ? actingAs(user) : { user: undefined, address: LOCAL };
}

/** `base` is where the site's pages start. */
export async function repoFacts(parts: FactParts, base: string, repo: RepoRecord): Promise<RepoFacts> {
  const { backends, catalog, site, sshServer } = parts;
  const { id, name, type } = repo;
  const [of, ssh] = [{ root: new URL(base), repo }, sshServer()];
  const backend = backends.find(type);
  const branch =
    repo.chosenBranch ?? (await backend?.defaultBranch(catalog.pathOf(repo)).catch(() => undefined));
  return {
    id,
    name,
    type,
    url: pageUrl(base, name),
    cloneUrl: httpCloneUrl(site.current.clone_uri_tmpl, of),
    sshUrl: ssh && sshCloneUrl(ssh, type, of),
    defaultBranch: branch ? showName(branch.name) : null,
  };
}

export async function commitFacts(
  parts: FactParts,
  repoUrl: string,
  history: History,
  ids: string[],
): Promise<CommitFacts[]> {
  const { histories } = parts;
  if (ids.length === 0) return [];
  const activities = await history.activity(ids, MOST_PATHS);
  return (await history.changesets(ids)).map(
    ({ id, tree, parents, message, author, date, committer, encoding }, at) => {
      const show = (bytes: Bytes): string => histories.show(bytes, encoding);
      const paths = (kind: 'added' | 'changed' | 'removed'): string[] =>
        activities[at]!.paths?.[kind].map((path) => histories.showPath(path)) ?? [];
      return {
        id,
        tree,
        parents,
        url: `${repoUrl}/changeset/${id}`,
        message: show(message).trim(),
        author: describePerson(parts, show(author)),
        date,
        committer: committer && { ...describePerson(parts, show(committer.name)), date: committer.date },
        added: paths('added'),
        changed: paths('changed'),
        removed: paths('removed'),
      };
    },
  );
}

export async function moveFacts(
  parts: FactParts,
  base: string,
  repo: RepoRecord,
  { kind, name, before, after }: RefChange,
  history = parts.histories.of(repo),
): Promise<MoveFacts> {
  // This also finds the commit of an annotated tag.
  const head = after === null ? undefined : await history.resolve(after);
  if (head === undefined) return { isForced: false, head: null, commits: [], hasMore: false };
  const former = before === null ? undefined : await history.resolve(before);
  const isForced = before !== null && !(former && (await reaches(history, head, former)));
  const main = former ? undefined : await parts.histories.defaultBranch(repo);
  const isMain = main?.ref?.kind === kind && showName(main.ref.name) === name;
  const known = former ?? (isMain ? undefined : main?.id);
  const { ids, more } =
    kind === 'tag'
      ? { ids: [], more: false }
      : await history.log({ heads: [head], excluded: known ? [known] : [], skip: 0, limit: MOST_COMMITS });
  const facts = await commitFacts(parts, pageUrl(base, repo.name), history, ids.length > 0 ? ids : [head]);
  return { isForced, head: facts[0]!, commits: ids.length > 0 ? facts.toReversed() : [], hasMore: more };
}

/** The page that shows best what a push did to a ref. */
export function moveUrl(
  repoUrl: string,
  { before }: RefChange,
  { head, commits, isForced }: MoveFacts,
): string {
  if (!head) return repoUrl;
  return commits.length > 1 && before && !isForced
    ? `${repoUrl}/compare/rev@${before}...rev@${head.id}`
    : head.url;
}

/** The page of a pull request, a comment or a changeset that an event is about; or else of its repository. */
export function eventUrl(repoUrl: string, { data }: JournalEntry): string {
  const { pullRequestId, changeset, commentId } = data as {
    pullRequestId?: number;
    changeset?: string;
    commentId?: number;
  };
  const page = pullRequestId ? `/pull-request/${pullRequestId}` : changeset ? `/changeset/${changeset}` : '';
  return repoUrl + page + (commentId ? `#comment-${commentId}` : '');
}

export const repoOfEvent = ({ catalog }: FactParts, { subject }: JournalEntry): RepoRecord | undefined =>
  subject.kind === 'repo' ? catalog.findRepo(subject.id) : undefined;

export const requestOfEvent = (
  { reviews }: FactParts,
  { data }: JournalEntry,
): PullRequestRecord | undefined =>
  reviews.pullRequests.get((data['pullRequestId'] as number | null | undefined) ?? 0);

export const refChangesIn = ({ type, data }: JournalEntry): RefChange[] =>
  type === 'push.finished'
    ? (data['changes'] as RefChange[]).filter(({ kind, isCut }) => kind !== 'other' && !isCut)
    : [];
