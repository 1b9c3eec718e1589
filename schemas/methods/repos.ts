import { z } from 'zod';
import { Rev } from '../browse.ts';
import { ChangesetSummary, ObjectFormat, RefFormat, Refs, RepoType } from '../history.ts';
import { Done, method, pageOf, paging, query, Time } from '../method.ts';
import { Description, FullName, Line, RepoRef, UserRef } from '../names.ts';
import { Level } from '../permissions.ts';
import { NO_LANDING_REV } from '../revisions.ts';
import { within } from './repo-groups.ts';

export const LandingRev = Line.regex(
  /^(rev|branch|book|topic|tag):.+$/,
  'must be rev:X, branch:X, book:X, topic:X or tag:X',
);

const FieldKey = z.string().regex(/^[\w-]{3,100}$/, 'must be 3 to 100 letters, digits, "_" or "-"');

export const ExtraField = z
  .object({ key: z.string(), label: z.string(), description: z.string(), value: z.string() })
  .meta({ id: 'ExtraField' });
export type ExtraField = z.infer<typeof ExtraField>;

const enforceFileLocks = z
  .boolean()
  .describe('The server refuses changes to files that another user has locked.');

export const MissingLargeFiles = z
  .enum(['warn', 'refuse', 'allow'])
  .describe(
    'What happens to commits whose large files the server lacks. With `allow`, as for files that are kept on another server, a check only notes them.',
  );

export const Repo = z
  .object({
    id: z.int(),
    name: z.string().describe('Full name.'),
    type: RepoType,
    description: z.string(),
    hasDescription: z.boolean().describe('False if none was given, and its name stands in `description`.'),
    owner: z.string(),
    private: z.boolean(),
    closed: z.boolean().describe("Everyone's level is `none`: it is private, or it or its group is closed."),
    defaultBranch: z
      .string()
      .nullable()
      .describe(
        "Git's HEAD; in Mercurial the one that was set, or `@`, or `default`. Null if it cannot be read.",
      ),
    landingRev: z.string().describe('Where pages start instead. `rev:tip` stands for none.'),
    objectFormat: ObjectFormat.optional().describe('Git only, and absent in lists.'),
    refFormat: RefFormat.optional().describe('Git only, and absent in lists.'),
    publishing: z.boolean().optional().describe('Mercurial only, and absent in lists.'),
    missingExtensions: z
      .array(z.string())
      .optional()
      .describe('Those of `evolve` and `topic` that the server lacks. Mercurial only, and absent in lists.'),
    archived: z.boolean().describe('It is read-only, and pages list it only on request.'),
    enableDownloads: z.boolean(),
    enableStatistics: z.boolean(),
    enableLocking: z.boolean(),
    enforceFileLocks,
    missingLargeFiles: MissingLargeFiles,
    lock: z.object({ username: z.string(), since: Time }).nullable(),
    forkOf: z.string().nullable().describe('Null also if the caller cannot read the origin.'),
    fields: z.array(ExtraField),
    createdAt: Time,
    changedAt: Time.describe('When its history last changed, in Unix milliseconds.'),
    tip: ChangesetSummary.nullable().describe(
      'The newest changeset on any branch. A list gives the last one known if finding it takes over three seconds.',
    ),
    level: Level.describe("The caller's access."),
  })
  .meta({ id: 'Repo' });
export type Repo = z.infer<typeof Repo>;

export const repoReader = { needs: 'repo', param: 'repo', level: 'read' } as const;
export const repoWriter = { ...repoReader, level: 'write' } as const;
export const repoAdmin = { ...repoReader, level: 'admin' } as const;

/** What every way of making a repository takes. */
export const newRepoParams = {
  name: FullName,
  description: Description.default(''),
  private: z.boolean().optional().describe('`default_repo_private` if absent.'),
  owner: UserRef.optional().describe('The caller if absent.'),
  landingRev: LandingRev.default(NO_LANDING_REV),
  enableDownloads: z.boolean().optional(),
  enableStatistics: z.boolean().optional(),
  enableLocking: z.boolean().optional().describe("The group's, or `default_repo_enable_locking`, if absent."),
  enforceFileLocks: enforceFileLocks.optional().describe('As in `repo.update`; false if absent.'),
  missingLargeFiles: MissingLargeFiles.optional().describe(
    "As in `repo.update`; `warn`, or a fork's origin's, if absent.",
  ),
  copyPermissions: z
    .boolean()
    .default(false)
    .describe("Starts with its group's grants, or a fork with its origin's."),
};

export const newRepoRules = [
  { needs: 'repoPlace', param: 'name' },
  { needs: 'adminToSet', param: 'owner' },
] as const;

const publishing = z
  .boolean()
  .optional()
  .describe('Mercurial only. With false, pushed changesets stay drafts, and topics and evolution work.');

export const createRepo = method('repo.create', {
  summary: 'Creates an empty repository, and its missing parent groups if the caller may.',
  effect: 'write',
  permission: newRepoRules,
  params: {
    ...newRepoParams,
    type: RepoType.optional().describe('`default_repo_type` if absent.'),
    objectFormat: ObjectFormat.optional().describe('Git only; `git_object_format` if absent.'),
    refFormat: RefFormat.optional().describe('Git only; `git_ref_format` if absent.'),
    publishing,
  },
  result: Repo,
});

export const getRepo = method('repo.get', {
  summary: 'Returns a repository.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef },
  result: Repo,
});

export const listRepos = method('repo.list', {
  summary: 'Lists the repositories that the caller can read.',
  effect: 'read',
  permission: [{ needs: 'visit' }, { needs: 'repoGroup', param: 'within', level: 'read' }],
  scopedKeys: true,
  params: {
    within,
    query,
    archived: z.boolean().optional().describe('Only those that are archived, or are not. Both if absent.'),
    sort: z.enum(['name', 'changed']).default('name'),
    descending: z.boolean().default(false),
    ...paging,
  },
  result: pageOf(Repo),
});

export const listRefs = method('repo.listRefs', {
  summary: 'Returns branches, tags, bookmarks and topics.',
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef },
  result: Refs,
});

export const updateRepo = method('repo.update', {
  summary: 'Changes a repository. What is absent stays as it is.',
  effect: 'write',
  permission: [repoAdmin, { needs: 'adminToSet', param: 'owner' }, { ...repoReader, param: 'forkOf' }],
  params: {
    repo: RepoRef,
    description: Description.optional(),
    private: z.boolean().optional().describe("True also sets everyone's level to none; false leaves it."),
    owner: UserRef.optional(),
    defaultBranch: Rev.optional().describe('The name of a branch or bookmark.'),
    landingRev: LandingRev.optional().describe('`rev:tip` for none.'),
    checkLanding: z
      .boolean()
      .default(true)
      .describe('Refuses a `landingRev` that does not exist, unless the repository is empty.'),
    objectFormat: ObjectFormat.optional().describe('Git only, and only while it holds no object.'),
    publishing,
    archived: z.boolean().optional(),
    enableDownloads: z.boolean().optional(),
    enableStatistics: z.boolean().optional(),
    enableLocking: z.boolean().optional(),
    enforceFileLocks: enforceFileLocks.optional(),
    missingLargeFiles: MissingLargeFiles.optional(),
    forkOf: RepoRef.nullable().optional().describe('The repository that it is a fork of; null for none.'),
  },
  result: Repo,
});

export const renameRepo = method('repo.rename', {
  summary:
    'Renames or moves a repository; its old URL redirects. Moving takes the right to create one there.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, name: FullName },
  result: Repo,
});

export const refreshRepo = method('repo.refresh', {
  summary: 'Forgets what is cached of a repository that was changed on disk.',
  effect: 'write',
  permission: [repoWriter],
  params: { repo: RepoRef },
  result: Repo,
});

export const setField = method('repo.setField', {
  summary: 'Adds or changes an extra field.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    key: FieldKey,
    label: Line.optional(),
    description: Line.optional(),
    value: Description.optional(),
  },
  result: Repo,
});

export const removeField = method('repo.removeField', {
  summary: 'Removes an extra field.',
  effect: 'write',
  permission: [repoAdmin],
  params: { repo: RepoRef, key: FieldKey },
  result: Repo,
});

export const deleteRepo = method('repo.delete', {
  summary: 'Deletes a repository. An administrator can restore it until it is purged.',
  effect: 'write',
  permission: [repoAdmin],
  params: {
    repo: RepoRef,
    forks: z
      .enum(['detach', 'delete'])
      .optional()
      .describe('Required if it has forks. Deleting them takes admin on each.'),
  },
  result: z.object({ forks: z.int().describe('How many direct forks it had.') }),
});

export const DeletedRepo = Repo.pick({ id: true, name: true, type: true, description: true })
  .extend({ deletedAt: Time, deletedBy: z.string().nullable(), folder: z.string() })
  .meta({ id: 'DeletedRepo' });
export type DeletedRepo = z.infer<typeof DeletedRepo>;

export const listDeletedRepos = method('repo.listDeleted', {
  summary: 'Lists deleted repositories, newest first.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: { query, ...paging },
  result: pageOf(DeletedRepo),
});

export const restoreRepo = method('repo.restore', {
  summary: 'Brings a deleted repository back, with its grants and settings.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { id: z.int(), name: FullName.optional().describe('The name that it had if absent.') },
  result: Repo,
});

export const purgeRepo = method('repo.purge', {
  summary: 'Erases a deleted repository for good.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { id: z.int() },
  result: Done,
});
