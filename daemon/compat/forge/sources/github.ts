// GitHub's REST API.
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
import { githubProtections } from './github-protections.ts';

const User = z.object({ id: z.number(), login: z.string(), name: text, email: text });
const Permissions = z.object({ admin: flag, push: flag, pull: flag }).nullish();
const Repo = z.object({
  id: z.number(),
  name: z.string(),
  description: text,
  default_branch: text,
  clone_url: text,
  private: z.boolean(),
  visibility: text,
  archived: flag,
  has_pull_requests: flag,
  has_discussions: flag,
});
const GithubTeam = z.object({ id: z.number(), slug: z.string(), permission: text, permissions: Permissions });
const End = z.object({
  ref: z.string(),
  sha: z.string(),
  repo: z.object({ id: z.number(), full_name: z.string() }).nullish(),
});
const Pull = z.object({
  id: z.number(),
  number: z.int(),
  title: z.string(),
  body: text,
  state: z.string(),
  draft: flag,
  user: User.nullish(),
  requested_reviewers: z.array(User).nullish(),
  head: End,
  base: End,
  merge_commit_sha: text,
  created_at: text,
  updated_at: text,
  closed_at: text,
  merged_at: text,
});
const Comment = z.object({ id: z.number(), user: User.nullish(), body: text, created_at: text });
const Review = Comment.extend({ state: z.string(), commit_id: text, submitted_at: text });
const LineComment = Comment.extend({
  pull_request_review_id: z.number().nullish(),
  in_reply_to_id: z.number().nullish(),
  path: z.string(),
  line: z.number().nullish(),
  original_line: z.number().nullish(),
  side: text,
  subject_type: text,
  diff_hunk: text,
});

const LEVELS: Record<string, AccessLevel> = {
  pull: 'read',
  read: 'read',
  triage: 'read',
  push: 'write',
  write: 'write',
  maintain: 'write',
  admin: 'admin',
};
const VOTES: Record<string, 'approved' | 'rejected'> = {
  APPROVED: 'approved',
  CHANGES_REQUESTED: 'rejected',
};
/** An organisation gives access to its owners and members as if they were teams. */
const [OWNERS, MEMBERS] = ['owners', 'members'];

const personOf = (user: z.infer<typeof User> | null | undefined): Person =>
  user
    ? { key: String(user.id), login: user.login, fullName: user.name ?? '', email: realEmail(user.email) }
    : GHOST;

const levelOf = (permissions: z.infer<typeof Permissions>): AccessLevel | undefined =>
  permissions?.admin ? 'admin' : permissions?.push ? 'write' : permissions?.pull ? 'read' : undefined;

const commentOf = (kind: string, { id, user, body, created_at }: z.infer<typeof Comment>): ForgeComment => ({
  key: `${kind} ${id}`,
  author: personOf(user),
  text: body ?? '',
  createdAt: timeOf(created_at) ?? 0,
});

function lineCommentOf(comment: z.infer<typeof LineComment>): ForgeComment {
  const number = comment.subject_type === 'file' ? undefined : (comment.line ?? comment.original_line);
  const line = number ? `${comment.side === 'LEFT' ? 'o' : 'n'}${number}` : undefined;
  const thread = String(comment.in_reply_to_id ?? comment.id);
  return {
    ...commentOf('line', comment),
    place: { thread, path: comment.path, line, hunk: comment.diff_hunk ?? '' },
  };
}

/** `site` is where repositories are cloned from, which for github.com is not the API's host. */
export async function openGithub(api: ForgeApi, site: string, owner: string): Promise<Forge> {
  const organisation = await api
    .get(at`/orgs/${owner}`, z.object({ default_repository_permission: text }))
    .catch(unlessStatus(404));
  const user = organisation ? undefined : await api.get(at`/users/${owner}`, User);
  const membersLevel = LEVELS[organisation?.default_repository_permission ?? ''];
  const pathOf = ({ name }: Pick<ForgeRepo, 'name'>): string => at`/repos/${owner}/${name}`;
  const people = async (path: string): Promise<Person[]> => (await api.list(path, User)).map(personOf);

  /** A user's private repositories are listed only to themselves. */
  async function listPath(): Promise<string> {
    if (!user) return at`/orgs/${owner}/repos?type=all&sort=created&direction=asc`;
    const isOwn = (await api.get('/user', User).catch(unlessStatus(403)))?.id === user.id;
    return isOwn ? '/user/repos?affiliation=owner' : at`/users/${owner}/repos`;
  }

  function pullRequestOf(repo: ForgeRepo, pull: z.infer<typeof Pull>): ForgePullRequest {
    const { head, base, merged_at } = pull;
    const isOwn = String(head.repo?.id) === repo.key;
    return {
      number: pull.number,
      title: pull.title,
      description: pull.body ?? '',
      state: merged_at ? 'merged' : pull.state === 'open' ? 'open' : 'closed',
      isDraft: pull.draft ?? false,
      author: personOf(pull.user),
      reviewers: (pull.requested_reviewers ?? []).map(personOf),
      source: {
        branch: head.ref,
        forkUrl: isOwn ? null : head.repo ? `${site}/${head.repo.full_name}.git` : undefined,
      },
      targetBranch: base.ref,
      base: base.sha,
      // Before the merge, it names a trial.
      mergedAs: (merged_at && pull.merge_commit_sha) || undefined,
      endedBy: undefined,
      createdAt: timeOf(pull.created_at) ?? 0,
      updatedAt: timeOf(pull.updated_at) ?? 0,
      endedAt: timeOf(merged_at ?? pull.closed_at),
      version: pull.updated_at ?? '',
    };
  }

  /** The token goes there, so the forge's word counts only for its own host. */
  function cloneUrlOf({ name, clone_url }: z.infer<typeof Repo>): string {
    const named = URL.parse(clone_url ?? '');
    return named?.origin === new URL(site).origin ? named.href : `${site}${at`/${owner}/${name}`}.git`;
  }

  return {
    async repos() {
      const repos = await api.list(await listPath(), Repo);
      const seemsPublic = (repo: z.infer<typeof Repo>): boolean =>
        !repo.private && (repo.visibility ?? 'public') === 'public';
      // An Enterprise Server may be closed to visitors as a whole.
      const sample = repos.find(seemsPublic);
      const isOpen =
        site === 'https://github.com' || (sample !== undefined && (await api.isOpenToAll(pathOf(sample))));
      return repos.map((repo) => ({
        key: String(repo.id),
        name: repo.name,
        description: repo.description ?? '',
        cloneUrl: cloneUrlOf(repo),
        isPublic: isOpen && seemsPublic(repo),
        isArchived: repo.archived ?? false,
        defaultBranch: repo.default_branch ?? '',
        hasPullRequests: repo.has_pull_requests !== false,
        leftBehind: namesOfSet({ 'its discussions': repo.has_discussions }),
      }));
    },

    async teams() {
      if (!organisation) return [];
      const teams: Team[] = [
        { key: OWNERS, name: OWNERS, members: await people(at`/orgs/${owner}/members?role=admin`) },
      ];
      if (membersLevel)
        teams.push({ key: MEMBERS, name: MEMBERS, members: await people(at`/orgs/${owner}/members`) });
      for (const { id, slug } of await api.list(at`/orgs/${owner}/teams`, GithubTeam))
        teams.push({
          key: String(id),
          name: slug,
          members: await people(at`/orgs/${owner}/teams/${slug}/members`),
        });
      return teams;
    },

    async accessTo(repo) {
      const access: RepoAccess = { people: [], teams: [] };
      const Collaborator = User.extend({ permissions: Permissions });
      for (const each of await api.list(`${pathOf(repo)}/collaborators?affiliation=direct`, Collaborator)) {
        const level = levelOf(each.permissions);
        if (level) access.people.push({ person: personOf(each), level });
      }
      if (user) return { people: [...access.people, { person: personOf(user), level: 'admin' }], teams: [] };
      access.teams.push({ key: OWNERS, level: 'admin' });
      if (membersLevel) access.teams.push({ key: MEMBERS, level: membersLevel });
      for (const { id, permission, permissions } of await api.list(`${pathOf(repo)}/teams`, GithubTeam)) {
        const level = levelOf(permissions) ?? LEVELS[permission ?? ''];
        if (level) access.teams.push({ key: String(id), level });
      }
      return access;
    },

    protectionsOf: (repo, leave) => githubProtections(api, pathOf(repo), repo.defaultBranch, leave),

    pullRequestsOf: async (repo) =>
      (await api.list(`${pathOf(repo)}/pulls?state=all&sort=created&direction=asc`, Pull)).map((pull) =>
        pullRequestOf(repo, pull),
      ),

    async commentsOn(repo, number) {
      const general = await api.list(`${pathOf(repo)}/issues/${number}/comments`, Comment);
      const reviews = await api.list(`${pathOf(repo)}/pulls/${number}/reviews`, Review);
      const onLines = await api.list(`${pathOf(repo)}/pulls/${number}/comments`, LineComment);
      // Nobody but its author may see a pending one.
      const pending = new Set(reviews.filter(({ state }) => state === 'PENDING').map(({ id }) => id));
      return [
        ...general.map((comment) => commentOf('comment', comment)),
        ...onLines.filter(({ pull_request_review_id: id }) => !pending.has(id ?? 0)).map(lineCommentOf),
        ...reviews
          .filter(({ id }) => !pending.has(id))
          .map((review) => {
            const vote = VOTES[review.state];
            const comment = commentOf('review', { ...review, created_at: review.submitted_at });
            return { ...comment, review: vote && { vote, head: review.commit_id ?? '' } };
          }),
      ];
    },

    complete: async (person) => {
      const found = await api.get(at`/users/${person.login}`, User).catch(unlessStatus(404));
      return found ? personOf(found) : person;
    },
  };
}
