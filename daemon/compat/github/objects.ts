// GitHub's forms of users, repositories, commits and statuses. Typed clients insist on its whole set of `…_url`
// fields, so those of what Faliro lacks are there too, and lead to a 404.

import type { Person } from '../../../schemas/browse.ts';
import { API_PATH, fullNameOf, ownerNameOf } from './names.ts';
import { leafOf } from '../../../schemas/paths.ts';
import { pageUrl } from '../../base/http/site-url.ts';
import { repoFor } from '../../features/team/review/rights.ts';
import { repoFacts, type CommitFacts, type FactParts } from '../../features/team/payloads/facts.ts';
import type { Status } from '../../../schemas/methods/statuses.ts';
import { LOCAL } from '../../model/permissions/networks.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Caller } from '../../model/accounts/caller.ts';

export interface View {
  parts: FactParts;
  /** Where the site's pages start. */
  base: string;
  viewer: Caller;
}

export type Json = Record<string, unknown>;

export const isoTime = (time: number): string => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');

export const nodeId = (kind: string, id: number | string): string =>
  Buffer.from(`${kind}:${id}`).toString('base64');

export const repoApiUrl = ({ base }: View, repo: RepoRecord): string =>
  pageUrl(`${base}${API_PATH}/repos`, fullNameOf(repo));

/** Each entry is a field's name without `_url`, with a path after `=` if that is another. */
const urlsBelow = (url: string, entries: string): Json =>
  Object.fromEntries(
    entries.split(/\s+/).map((entry) => {
      const [name, path = name] = entry.split('=');
      return [`${name}_url`, `${url}/${path}`];
    }),
  );

const USER_URLS = `followers following=following{/other_user} gists=gists{/gist_id} starred=starred{/owner}{/repo}
  subscriptions organizations=orgs repos events=events{/privacy} received_events`;

const REPO_URLS = `branches=branches{/branch} commits=commits{/sha} git_refs=git/refs{/sha} pulls=pulls{/number}
  statuses=statuses/{sha} issue_comment=issues/comments{/number} tags forks keys collaborators teams hooks
  issue_events=issues/events events assignees blobs=git/blobs git_tags=git/tags trees=git/trees languages stargazers
  contributors subscribers subscription git_commits=git/commits comments contents=contents/{+path}
  compare=compare/{base}...{head} merges archive=zipball downloads issues milestones notifications labels releases
  deployments`;

function account(
  { base }: View,
  type: 'User' | 'Organization',
  id: number,
  login: string,
  page: string,
): Json {
  const url = pageUrl(`${base}${API_PATH}/users`, login);
  const picture = { avatar_url: `${base}/favicon.ico`, gravatar_id: '' };
  return {
    login,
    id,
    node_id: nodeId(type, id),
    type,
    site_admin: false,
    url,
    html_url: page,
    ...picture,
    ...urlsBelow(url, USER_URLS),
  };
}

/** Without an id it is the server, or a visitor. */
export const userObject = (view: View, id: number | null | undefined): Json =>
  account(view, 'User', id ?? 0, id ? view.parts.users.nameOf(id) : 'faliro', view.base);

export const ownerObject = (view: View, repo: RepoRecord): Json =>
  account(
    view,
    'Organization',
    repo.groupId ?? 0,
    ownerNameOf(repo),
    pageUrl(view.base, repo.name.split('/').slice(0, -1).join('/')),
  );

export async function repoObject(view: View, repo: RepoRecord): Promise<Json> {
  const { parts, base, viewer } = view;
  const facts = await repoFacts(parts, base, repo);
  const url = repoApiUrl(view, repo);
  const isPrivate = !repoFor(parts, { user: undefined, address: LOCAL }, repo.id);
  const forks = parts.catalog.repos
    .filter('forkOf', repo.id)
    .filter(({ id }) => repoFor(parts, viewer, id)).length;
  const open = parts.reviews.pullRequests.count('target', repo.id, 'open');
  const followers = repo.followerIds.length;
  return {
    id: repo.id,
    node_id: nodeId('Repository', repo.id),
    name: leafOf(repo.name),
    full_name: fullNameOf(repo),
    owner: ownerObject(view, repo),
    description: repo.description,
    private: isPrivate,
    visibility: isPrivate ? 'private' : 'public',
    fork: repo.forkOfId !== null && repoFor(parts, viewer, repo.forkOfId) !== undefined,
    archived: repo.archived ?? false,
    default_branch: facts.defaultBranch ?? '',
    created_at: isoTime(repo.createdAt),
    updated_at: isoTime(repo.changedAt),
    pushed_at: isoTime(repo.changedAt),
    url,
    html_url: facts.url,
    clone_url: facts.cloneUrl,
    ssh_url: facts.sshUrl ?? facts.cloneUrl,
    git_url: facts.cloneUrl,
    svn_url: facts.url,
    ...urlsBelow(url, REPO_URLS),
    forks,
    forks_count: forks,
    open_issues: open,
    open_issues_count: open,
    watchers: followers,
    watchers_count: followers,
    has_downloads: repo.enableDownloads,
    ...Object.fromEntries(
      [
        'has_issues',
        'has_projects',
        'has_wiki',
        'has_pages',
        'is_template',
        'web_commit_signoff_required',
      ].map((name) => [name, false]),
    ),
    ...Object.fromEntries(['homepage', 'language', 'license', 'mirror_url'].map((name) => [name, null])),
    size: 0,
    stargazers_count: 0,
    topics: [],
    custom_properties: {},
  };
}

/** As the REST API has it. */
export function commitObject(view: View, repo: RepoRecord, commit: CommitFacts): Json {
  const { id, tree, parents, message, author, date } = commit;
  const committer = commit.committer ?? { ...author, date };
  const pointer = (sha: string): Json => ({
    sha,
    url: `${repoApiUrl(view, repo)}/commits/${sha}`,
    html_url: pageUrl(view.base, `${repo.name}/changeset/${sha}`),
  });
  const signature = ({ name, email }: Person, time: number): Json => ({ name, email, date: isoTime(time) });
  const accountOf = ({ username }: Person): Json | null =>
    username ? userObject(view, view.parts.users.find(username)?.id) : null;
  const files = (paths: string[], status: string): Json[] => paths.map((filename) => ({ filename, status }));
  return {
    ...pointer(id),
    node_id: nodeId('Commit', id),
    commit: {
      message,
      author: signature(author, date),
      committer: signature(committer, committer.date),
      tree: { sha: tree },
    },
    author: accountOf(author),
    committer: accountOf(committer),
    parents: parents.map(pointer),
    files: [
      ...files(commit.added, 'added'),
      ...files(commit.changed, 'modified'),
      ...files(commit.removed, 'removed'),
    ],
  };
}

export const statusObject = (view: View, repo: RepoRecord, status: Status): Json => ({
  id: status.id,
  node_id: nodeId('Status', status.id),
  url: `${repoApiUrl(view, repo)}/statuses/${status.changeset}`,
  state: status.state,
  context: status.name,
  description: status.description || null,
  target_url: status.url,
  avatar_url: null,
  creator: userObject(view, status.creator.id),
  created_at: isoTime(status.updatedAt),
  updated_at: isoTime(status.updatedAt),
});
