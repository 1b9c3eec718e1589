import { z } from 'zod';
import { method, pageOf, paging, Time } from '../method.ts';
import { FullName, RepoRef } from '../names.ts';
import { Job } from './jobs.ts';
import { repoReader } from './repos.ts';

const adminOnly = [{ needs: 'admin' }] as const;
const ForgeName = z
  .string()
  .trim()
  .regex(/^(?!\.+$)[\w.-]{1,100}$/, 'must be a name, such as acme');
const id = z.int().min(1);

export const ImportedPerson = z
  .object({
    login: z.string().describe('At the forge.'),
    username: z.string().nullable().describe('Here. Null if they have got no account, and so no access.'),
    outcome: z.enum(['matched', 'created', 'unclear']),
  })
  .meta({ id: 'ImportedPerson' });
export type ImportedPerson = z.infer<typeof ImportedPerson>;

const notes = {
  problems: z.array(z.string()).describe('What failed, or needs a decision. Repeat the import afterwards.'),
  leftBehind: z.array(z.string()).describe('What Faliro does not have, or has in another form.'),
};

export const ForgeImport = z
  .object({
    id: z.int(),
    url: z.string(),
    owner: z.string(),
    into: z.string(),
    dryRun: z.boolean(),
    createdAt: Time,
    state: z.enum(['running', 'done', 'failed']).describe('`done` says nothing of its repositories.'),
    job: Job.nullable().describe('For its progress, and to cancel it. Null once that is forgotten.'),
    repoCount: z.int().nullable().describe('Null until the forge has listed them.'),
    people: z.array(ImportedPerson).describe('The collaborators, and the members of teams.'),
    ...notes,
  })
  .meta({ id: 'ForgeImport' });
export type ForgeImport = z.infer<typeof ForgeImport>;

export const ImportedRepo = z
  .object({
    forgeName: z.string(),
    name: z.string().describe('Its full name here.'),
    private: z.boolean(),
    outcome: z.enum(['new', 'updated', 'skipped', 'failed']).describe('In a dry run, what would happen.'),
    verified: z
      .object({ refs: z.int(), largeFiles: z.int() })
      .nullable()
      .describe(
        "Branches and tags that equal the forge's, and the LFS objects of their history that are here.",
      ),
    grants: z.int(),
    protections: z.int(),
    pullRequests: z.int(),
    comments: z.int().describe('Not counted in a dry run.'),
    ...notes,
  })
  .meta({ id: 'ImportedRepo' });
export type ImportedRepo = z.infer<typeof ImportedRepo>;

export const importForge = method('forge.import', {
  summary:
    "Starts to import an organisation's or a user's repositories from Gitea, Forgejo or GitHub, or to catch up with them.",
  effect: 'write',
  permission: adminOnly,
  params: {
    url: z.string().trim().max(2000).describe('Of the forge, such as `https://github.com`.'),
    owner: ForgeName.describe('The organisation or user there.'),
    token: z
      .string()
      .trim()
      .regex(/^[!-~]{1,1000}$/, 'must be one word')
      .describe('It is kept, encrypted, only until the import ends.'),
    into: FullName.optional().describe('The repository group here; `owner` if absent.'),
    only: z.array(ForgeName).max(1000).optional().describe('Only the repositories of these names.'),
    users: z
      .record(z.string().max(100), z.string().max(255))
      .default({})
      .describe('For logins at the forge, the names of their accounts here.'),
    trustNames: z
      .boolean()
      .default(false)
      .describe(
        'An account here is the person of that name there, even if their e-mail addresses are not the same.',
      ),
    enforceFileLocks: z.boolean().default(false).describe('For the repositories that it makes.'),
    dryRun: z.boolean().default(false).describe('Only reads the forge, and reports what would happen.'),
  },
  result: ForgeImport,
});

export const getForgeImport = method('forge.getImport', {
  summary: 'Returns the state and the report of an import.',
  effect: 'read',
  onLeader: true,
  permission: adminOnly,
  params: { id },
  result: ForgeImport,
});

export const listForgeImports = method('forge.listImports', {
  summary: 'Lists the last imports, newest first.',
  effect: 'read',
  onLeader: true,
  permission: adminOnly,
  params: paging,
  result: pageOf(ForgeImport),
});

export const listImportedRepos = method('forge.listImportedRepos', {
  summary: 'Lists the report for each repository that an import has finished.',
  effect: 'read',
  permission: adminOnly,
  params: { id, ...paging },
  result: pageOf(ImportedRepo),
});

export const findForgePullRequest = method('forge.findPullRequest', {
  summary: "Finds the pull request that a forge's link names by its number there.",
  effect: 'read',
  permission: [repoReader],
  params: { repo: RepoRef, number: id },
  result: z.object({ id: z.int() }),
});
