import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { FileDiff as FileDiffIcon, GitCommitHorizontal, MessageSquare } from 'lucide';
import type { Changeset } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Comment, Iteration, PullRequestDetails } from '../../../schemas/review.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { fixedSource, source, type Source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { act, button } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { shortName } from '../../parts/changesets/links.ts';
import { pullRequestPath } from '../../parts/changesets/review-labels.ts';
import { formatCount } from '../../parts/format.ts';
import { badge, tabs, type NavLink } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { notice } from '../../parts/states.ts';
import { refreshed } from '../../parts/view.ts';
import { diffList } from '../diff/diff-list.ts';
import { diffTools } from '../diff/options.ts';
import type { DiffOrigin } from '../diff/origin.ts';
import { anchorOf } from './comment.ts';
import { discussion } from './discussion.ts';
import { fileTree } from './file-tree.ts';
import { choosers, iterateButton, shownOf, type Shown } from './iterations.ts';

const TREE_FILES = 1000;

type Tab = 'discussion' | 'commits' | 'files';

/** An address without a tab that names a diff or a file means the files. */
function currentTab(): Tab {
  const asked = queryValue('tab');
  if (asked === 'commits' || asked === 'files') return asked;
  return queryValue('since') || queryValue('changeset') || location.hash.startsWith('#C-')
    ? 'files'
    : 'discussion';
}

function commits(repo: Repo, { id, iterations }: PullRequestDetails, { iteration }: Shown): TemplateResult {
  const addressOf = (changeset: string): string =>
    href(pullRequestPath(repo.name, id), { tab: 'files', iteration: queryValue('iteration'), changeset });
  return pagedList<Changeset>({
    source: (paging) =>
      keyedByIteration(
        iterations[iteration - 1]!,
        fixedSource('pullRequest.listChangesets', { repo: repo.id, id, iteration, ...paging }),
      ),
    columns: (rows) => changesetLog(repo, rows, { graph: 'within', addressOf, checksIn: repo }),
    empty: { title: worded(repo, msg('No commits'), msg('No changesets')) },
  });
}

/** Loads again when the iteration changes: it loses those of its changesets that reach the target. */
const keyedByIteration = <Value>(
  { base, changesetCount }: Iteration,
  loaded: Source<Value>,
): Source<Value> => ({
  ...loaded,
  key: `${base} ${changesetCount} ${loaded.key}`,
});

function files(
  repo: Repo,
  request: PullRequestDetails,
  shown: Shown,
  comments: Partial<DiffOrigin>,
): TemplateResult {
  const { id, iterations, source: from } = request;
  const { iteration, since, changeset } = shown;
  const [params, record] = [{ repo: repo.id, id, ...shown }, iterations[iteration - 1]!];
  const origin: DiffOrigin = {
    ...comments,
    list: (options) =>
      keyedByIteration(record, fixedSource('pullRequest.listDiffs', { ...params, ...options })),
    get: (_ends, options) =>
      keyedByIteration(record, fixedSource('pullRequest.getDiff', { ...params, ...options })),
    // Only the newest iteration links to the source repository, which may no longer have an earlier one.
    holders: {
      before: since || changeset ? undefined : repo,
      after: iteration === iterations.length && from.repo !== null ? { name: from.repo } : undefined,
    },
    rawAddress: (hash, path) => href(`${repo.name}/pull-request-raw/${id}/${hash}/${path}`),
    hasNoIndex: true,
  };
  const listed = keyedByIteration(record, source('pullRequest.listFiles', { ...params, limit: TREE_FILES }));
  const mayMark = session().user !== null && !changeset;
  return refreshed({ items: [], total: 0, next: null }, listed, ({ items, total }) => {
    const paths = new Set(items.filter(({ isViewed }) => isViewed).map(({ path }) => path));
    const viewed = {
      has: (path: string) => paths.has(path),
      set: (path: string, viewed: boolean) =>
        void act(() => call('pullRequest.markViewed', { repo: repo.id, id, iteration, path, viewed })),
    };
    return html`<div class="with-tree">
      <div>${total > 0 ? fileTree(items, total, mayMark) : nothing}</div>
      ${diffList({ ...origin, viewed: mayMark ? viewed : undefined })}
    </div>`;
  });
}

function oneChangesetNotice(id: string): TemplateResult {
  const showAll = button({ label: msg('Show all changes') }, () =>
    changeQuery({ tab: 'files', changeset: undefined }, { replace: false }),
  );
  return notice('info', msg(html`Only the changes of <code>${shortName({ id })}</code> are shown.`), showAll);
}

/** The tabs of a pull request, and the chosen one. `overview` begins the discussion. */
export function requestTabs(repo: Repo, request: PullRequestDetails, overview: unknown): unknown {
  const { id, iterations, commentCount, may } = request;
  const [tab, path, newest] = [currentTab(), pullRequestPath(repo.name, id), iterations.length];
  const shown =
    tab === 'discussion' ? { iteration: newest, since: undefined, changeset: undefined } : shownOf(request);
  const { iteration, since, changeset } = shown;
  const query = { iteration: iteration === newest ? undefined : iteration };
  const links: Record<Tab, NavLink> = {
    discussion: {
      path,
      label: msg('Discussion'),
      icon: MessageSquare,
      note: badge(formatCount(commentCount)),
    },
    commits: {
      path,
      query: { tab: 'commits', ...query },
      label: worded(repo, msg('Commits'), msg('Changesets')),
      icon: GitCommitHorizontal,
      note: badge(formatCount(iterations[iteration - 1]!.changesetCount)),
    },
    files: { path, query: { tab: 'files', ...query }, label: msg('Files changed'), icon: FileDiffIcon },
  };
  const addressInDiff = (first: Comment): string =>
    `${href(path, { tab: 'files', iteration: first.shownLine === null ? first.iteration! : undefined })}#${anchorOf(first)}`;
  const isFiles = tab === 'files';
  const discussionView = discussion({
    repo,
    subject: { repo: repo.id, pullRequestId: id },
    iteration,
    newest,
    iterations,
    sides: !isFiles || changeset ? [] : since ? ['n'] : ['o', 'n'],
    mayVote: may.vote && iteration === newest,
    mayClose: may.close,
    hasTimeline: !isFiles,
    addressInDiff,
    diff: isFiles ? (comments) => files(repo, request, shown, comments) : undefined,
  });
  const tools = html`<div class="toolbar request-tools">
    ${choosers(request, shown, isFiles)}<span class="grow"></span
    >${isFiles ? diffTools() : iterateButton(repo, request)}
  </div>`;
  return html`${tabs(msg('Pull request'), Object.values(links), links[tab])}
  ${tab === 'discussion' ? overview : tools}${isFiles && changeset ? oneChangesetNotice(changeset) : nothing}
  ${tab === 'commits' ? commits(repo, request, shown) : discussionView}`;
}
