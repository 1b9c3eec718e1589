import { z } from 'zod';
import { JournalEntry } from '../events/index.ts';
import { Done, method, pageOf, paging } from '../method.ts';
import { RepoRef, UserRef } from '../names.ts';
import { JournalFilter } from './journal.ts';
import { repoAdmin, repoReader } from './repos.ts';

const Following = z
  .object({
    isFollowing: z.boolean().describe('Whether the caller follows it.'),
    followers: z.int(),
    inPublicJournal: z.boolean(),
  })
  .meta({ id: 'Following' });
export type Following = z.infer<typeof Following>;

const Follower = z.object({ id: z.int(), username: z.string() });

const ActivityLink = z.object({
  kind: z.enum(['changeset', 'compare', 'pullRequest', 'repo']),
  text: z.string(),
  url: z.string().nullable().describe("Relative to the site's root. Null if the target is gone."),
});
export type ActivityLink = z.infer<typeof ActivityLink>;

const ActivityLine = z.object({
  text: z.string().describe('Such as the name of a branch, or the title of a pull request.'),
  mark: z.string().nullable().describe('`created` or `deleted` for a ref, or the vote of a comment.'),
  links: z.array(ActivityLink),
});
export type ActivityLine = z.infer<typeof ActivityLine>;

export const Activity = JournalEntry.pick({ id: true, time: true, type: true, actor: true })
  .extend({
    repo: ActivityLink.describe('Under its present name.'),
    lines: z.array(ActivityLine),
    moreLines: z.int().describe('How many lines are left out.'),
  })
  .meta({ id: 'Activity' });
export type Activity = z.infer<typeof Activity>;

const signIn = { needs: 'signIn' } as const;

export const followRepo = method('repo.follow', {
  summary: "Adds a repository to the caller's journal.",
  effect: 'write',
  permission: [signIn, repoReader],
  scopedKeys: false,
  params: { repo: RepoRef },
  result: Following,
});

export const unfollowRepo = method('repo.unfollow', {
  summary: "Takes a repository out of the caller's journal.",
  effect: 'write',
  permission: [signIn, repoReader],
  scopedKeys: false,
  params: { repo: RepoRef },
  result: Following,
});

export const getFollowing = method('repo.getFollowing', {
  summary: 'Says whether the caller follows a repository, and how many users do.',
  effect: 'read',
  permission: [repoReader],
  scopedKeys: false,
  params: { repo: RepoRef },
  result: Following,
});

export const listFollowers = method('repo.listFollowers', {
  summary: 'Lists who follows a repository, the earliest first.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, ...paging },
  result: pageOf(Follower),
});

export const setPublicJournal = method('repo.setPublicJournal', {
  summary:
    'Adds a repository to the public journal, or takes it out. Only its readers see its entries there.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, listed: z.boolean() },
  result: Following,
});

export const followUser = method('user.follow', {
  summary: "Adds what a user does, in repositories that the caller can read, to the caller's journal.",
  effect: 'write',
  permission: [signIn],
  params: { user: UserRef },
  result: Done,
});

export const unfollowUser = method('user.unfollow', {
  summary: "Takes a user out of the caller's journal.",
  effect: 'write',
  permission: [signIn],
  params: { user: UserRef },
  result: Done,
});

export const listFollowedRepos = method('following.listRepos', {
  summary: 'Lists the repositories that the caller follows and can read, the oldest first.',
  effect: 'read',
  permission: [signIn],
  params: paging,
  result: pageOf(z.object({ id: z.int(), name: z.string(), description: z.string() })),
});

export const listFollowedUsers = method('following.listUsers', {
  summary: 'Lists the users whom the caller follows.',
  effect: 'read',
  permission: [signIn],
  params: paging,
  result: pageOf(Follower),
});

export const listFollowedJournal = method('journal.listFollowed', {
  summary:
    'Lists what happened in the repositories that the caller follows, and what followed users did, newest first. A page may be short and still have a `next`.',
  effect: 'read',
  permission: [signIn],
  params: { filter: JournalFilter, ...paging },
  result: pageOf(Activity),
});

export const listPublicJournal = method('journal.listPublic', {
  summary:
    'Lists what happened in those repositories of the public journal that the caller can read, newest first. A page may be short and still have a `next`.',
  effect: 'read',
  permission: [{ needs: 'visit' }],
  params: { filter: JournalFilter, ...paging },
  result: pageOf(Activity),
});
