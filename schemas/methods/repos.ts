import { z } from 'zod';
import { ChangesetSummary, Refs, RepoType } from '../history.ts';
import { method, pageOf, paging, Time } from '../method.ts';
import { Description, FullName, Line, RepoRef, UserRef } from '../names.ts';
import { Level } from '../permissions.ts';

const LandingRev = Line.regex(/^(rev|branch|book|tag):.+$/, 'must be rev:X, branch:X, book:X or tag:X');

export const Repo = z.object({
  id: z.int(),
  name: z.string().describe('Full name.'),
  type: RepoType,
  description: z.string(),
  owner: z.string(),
  private: z.boolean(),
  landingRev: z.string(),
  enableDownloads: z.boolean(),
  enableStatistics: z.boolean(),
  createdAt: Time,
  changedAt: Time.describe('When its history last changed, in Unix milliseconds.'),
  tip: ChangesetSummary.nullable().describe('The newest changeset on any branch.'),
  level: Level.describe("The caller's access."),
});
export type Repo = z.infer<typeof Repo>;

export const createRepo = method('repo.create', {
  summary: 'Creates a repository, and its missing parent groups if the caller may.',
  effect: 'write',
  permission: [
    { needs: 'repoPlace', param: 'name' },
    { needs: 'adminToSet', param: 'owner' },
  ],
  params: {
    name: FullName,
    type: RepoType.optional().describe('`default_repo_type` if absent.'),
    description: Description.default(''),
    private: z.boolean().default(false),
    owner: UserRef.optional().describe('The caller if absent.'),
    landingRev: LandingRev.default('rev:tip'),
    enableDownloads: z.boolean().default(false),
    enableStatistics: z.boolean().default(false),
    objectFormat: z.enum(['sha1', 'sha256']).optional().describe('Git only; `sha1` if absent.'),
  },
  result: Repo,
});

export const getRepo = method('repo.get', {
  summary: 'Returns a repository.',
  effect: 'read',
  permission: [{ needs: 'repo', param: 'repo', level: 'read' }],
  params: { repo: RepoRef },
  result: Repo,
});

export const listRepos = method('repo.list', {
  summary: 'Lists the repositories that the caller can read, by name.',
  effect: 'read',
  permission: [{ needs: 'nothing' }],
  params: paging,
  result: pageOf(Repo),
});

export const listRefs = method('repo.listRefs', {
  summary: 'Returns branches, tags and bookmarks.',
  effect: 'read',
  permission: [{ needs: 'repo', param: 'repo', level: 'read' }],
  params: { repo: RepoRef },
  result: Refs,
});
