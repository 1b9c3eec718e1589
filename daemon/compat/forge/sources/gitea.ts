// Gitea's API v1, which Forgejo has too.
import { z } from 'zod';
import { at, flag, text, type ForgeApi, unlessStatus } from './api.ts';
import {
  type AccessLevel,
  type Forge,
  type ForgeComment,
  type ForgePullRequest,
  type ForgeRepo,
  GHOST,
  namesOfSet,
  type Person,
  realEmail,
  type RepoAccess,
  type Team,
  timeOf,
} from './forge.ts';
import { giteaProtections } from './gitea-protections.ts';

const count = z.number().nullish();

const User = z.object({
  id: z.number(),
  login: z.string(),
  full_name: text,
  email: text,
  prohibit_login: flag,
});
const Repo = z.object({
  id: z.number(),
  name: z.string(),
  owner: z.object({ visibility: text }),
  description: text,
  default_branch: text,
  private: z.boolean(),
  internal: flag,
  archived: flag,
  empty: flag,
  mirror: flag,
  has_pull_requests: flag,
  has_issues: flag,
  open_issues_count: count,
  release_counter: count,
});
const GiteaTeam = z.object({
  id: z.number(),
  name: z.string(),
  permission: text,
  units: z.array(z.string()).nullish(),
  units_map: z.record(z.string(), z.string()).nullish(),
});
const End = z.object({
  ref: text,
  label: text,
  sha: text,
  repo: z.object({ id: z.number(), full_name: z.string() }).nullish(),
});
const Pull = z.object({
  id: z.number(),
  number: z.int(),
  title: z.string(),
  body: text,
  state: z.string(),
  draft: flag,
  merged: flag,
  user: User.nullish(),
  merged_by: User.nullish(),
  requested_reviewers: z.array(User.nullable()).nullish(),
  head: End,
  base: End,
  merge_base: text,
  merge_commit_sha: text,
  comments: count,
  review_comments: count,
  created_at: text,
  updated_at: text,
  closed_at: text,
  merged_at: text,
});
const Comment = z.object({
  id: z.number(),
  user: User.nullish(),
  original_author: text,
  body: text,
  created_at: text,
});
const Review = z.object({
  id: z.number(),
  user: User.nullish(),
  state: z.string(),
  body: text,
  commit_id: text,
  dismissed: flag,
  comments_count: count,
  submitted_at: text,
});
const LineComment = Comment.extend({
  path: z.string(),
  position: count,
  original_position: count,
  diff_hunk: text,
  resolver: User.nullish(),
});

const LEVELS: Record<string, AccessLevel> = { read: 'read', write: 'write', admin: 'admin', owner: 'admin' };
const VOTES: Record<string, 'approved' | 'rejected'> = { APPROVED: 'approved', REQUEST_CHANGES: 'rejected' };

function personOf(user: z.infer<typeof User> | null | undefined): Person {
  if (!user || user.id <= 0) return GHOST;
  const { id, login, full_name, email, prohibit_login } = user;
  return {
    key: String(id),
    login,
    fullName: full_name ?? '',
    email: realEmail(email),
    isBlocked: prohibit_login ?? false,
  };
}

function commentOf({ id, user, original_author, body, created_at }: z.infer<typeof Comment>): ForgeComment {
  // Gitea has itself imported it from elsewhere.
  const author = original_author
    ? { key: `earlier ${original_author}`, login: original_author }
    : personOf(user);
  return { key: `comment ${id}`, author, text: body ?? '', createdAt: timeOf(created_at) ?? 0 };
}

/** A team may have access to issues alone. */
function levelOf({ permission, units, units_map }: z.infer<typeof GiteaTeam>): AccessLevel | undefined {
  const general = LEVELS[permission ?? ''];
  if (general === 'admin') return general;
  if (units_map) return LEVELS[units_map['repo.code'] ?? ''];
  return units?.includes('repo.code') ? general : undefined;
}

export async function openGitea(api: ForgeApi, site: string, owner: string): Promise<Forge> {
  const list = <Item>(path: string, shape: z.ZodType<Item>): Promise<Item[]> => api.list(path, shape, true);
  const isOrganisation = Boolean(await api.get(at`/orgs/${owner}`, z.object({})).catch(unlessStatus(404)));
  const user = isOrganisation ? undefined : await api.get(at`/users/${owner}`, User);
  const pathOf = ({ name }: Pick<ForgeRepo, 'name'>): string => at`/repos/${owner}/${name}`;

  function pullRequestOf(repo: ForgeRepo, pull: z.infer<typeof Pull>): ForgePullRequest {
    const { head, base } = pull;
    const isOwn = String(head.repo?.id) === repo.key;
    return {
      number: pull.number,
      title: pull.title,
      description: pull.body ?? '',
      state: pull.merged ? 'merged' : pull.state === 'open' ? 'open' : 'closed',
      isDraft: pull.draft ?? false,
      author: personOf(pull.user),
      reviewers: (pull.requested_reviewers ?? []).map(personOf),
      // `ref` turns into `refs/pull/…` once the branch is deleted.
      source: {
        branch: head.label || head.ref || '',
        forkUrl: isOwn ? null : head.repo ? `${site}/${head.repo.full_name}.git` : undefined,
      },
      targetBranch: base.ref || base.label || repo.defaultBranch,
      base: pull.merge_base || undefined,
      mergedAs: pull.merge_commit_sha || undefined,
      endedBy: pull.merged_by ? personOf(pull.merged_by) : undefined,
      createdAt: timeOf(pull.created_at) ?? 0,
      updatedAt: timeOf(pull.updated_at) ?? 0,
      endedAt: timeOf(pull.merged_at ?? pull.closed_at),
      version: [pull.updated_at, pull.comments, pull.review_comments].join(' '),
    };
  }

  async function reviewComments(path: string, review: z.infer<typeof Review>): Promise<ForgeComment[]> {
    const vote = review.dismissed ? undefined : VOTES[review.state];
    const verdict = {
      ...commentOf({ ...review, created_at: review.submitted_at }),
      key: `review ${review.id}`,
      review: vote && { vote, head: review.commit_id ?? '' },
    };
    const onLines = review.comments_count
      ? await api.get(`${path}/${review.id}/comments`, z.array(LineComment))
      : [];
    return [
      ...onLines.map((comment) => {
        const { path: file, position, original_position, diff_hunk, resolver } = comment;
        const line = position ? `n${position}` : original_position ? `o${original_position}` : undefined;
        const resolvedBy = resolver ? personOf(resolver) : undefined;
        return {
          ...commentOf(comment),
          place: { thread: `${line} ${file}`, path: file, line, hunk: diff_hunk ?? '', resolvedBy },
        };
      }),
      verdict,
    ];
  }

  return {
    async repos() {
      const repos = await list(isOrganisation ? at`/orgs/${owner}/repos` : at`/users/${owner}/repos`, Repo);
      const seemsPublic = (repo: z.infer<typeof Repo>): boolean =>
        !repo.private && !repo.internal && (repo.owner.visibility ?? 'public') === 'public';
      // A whole site may be closed to visitors.
      const sample = repos.find(seemsPublic);
      const isOpen = sample !== undefined && (await api.isOpenToAll(pathOf(sample)));
      return repos.map((repo) => ({
        key: String(repo.id),
        name: repo.name,
        description: repo.description ?? '',
        cloneUrl: `${site}${at`/${owner}/${repo.name}`}.git`,
        isPublic: isOpen && seemsPublic(repo),
        isArchived: repo.archived ?? false,
        defaultBranch: repo.default_branch ?? '',
        hasPullRequests: repo.has_pull_requests !== false && !repo.empty && !repo.mirror,
        leftBehind: namesOfSet({
          [`open issues: ${repo.open_issues_count}`]: repo.has_issues && repo.open_issues_count,
          [`releases: ${repo.release_counter}; their tags are here`]: repo.release_counter,
          'the remote that it mirrors': repo.mirror,
        }),
      }));
    },

    async teams() {
      const teams: Team[] = [];
      for (const { id, name } of isOrganisation ? await list(at`/orgs/${owner}/teams`, GiteaTeam) : [])
        teams.push({
          key: String(id),
          name,
          members: (await list(at`/teams/${id}/members`, User)).map(personOf),
        });
      return teams;
    },

    async accessTo(repo) {
      const access: RepoAccess = {
        people: user ? [{ person: personOf(user), level: 'admin' }] : [],
        teams: [],
      };
      for (const each of await list(`${pathOf(repo)}/collaborators`, User)) {
        const path = pathOf(repo) + at`/collaborators/${each.login}/permission`;
        const level = LEVELS[(await api.get(path, z.object({ permission: z.string() }))).permission];
        if (level) access.people.push({ person: personOf(each), level });
      }
      for (const team of isOrganisation ? await api.get(`${pathOf(repo)}/teams`, z.array(GiteaTeam)) : []) {
        const level = levelOf(team);
        if (level) access.teams.push({ key: String(team.id), level });
      }
      return access;
    },

    protectionsOf: (repo, leave) => giteaProtections(api, pathOf(repo), leave),

    pullRequestsOf: async (repo) =>
      (await list(`${pathOf(repo)}/pulls?state=all&sort=oldest`, Pull))
        .map((pull) => pullRequestOf(repo, pull))
        .sort((one, other) => one.number - other.number),

    async commentsOn(repo, number) {
      const comments = (await api.get(`${pathOf(repo)}/issues/${number}/comments`, z.array(Comment))).map(
        commentOf,
      );
      const path = `${pathOf(repo)}/pulls/${number}/reviews`;
      // Nobody but its author may see a pending one.
      for (const review of await list(path, Review))
        if (!['PENDING', 'REQUEST_REVIEW'].includes(review.state))
          comments.push(...(await reviewComments(path, review)));
      return comments;
    },

    complete: (person) => Promise.resolve(person),
  };
}
