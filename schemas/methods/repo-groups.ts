import { z } from 'zod';
import { Done, method, pageOf, paging, query, Time } from '../method.ts';
import { Description, FullName, RepoGroupRef, UserRef } from '../names.ts';
import { Level } from '../permissions.ts';

const inherit = z
  .boolean()
  .describe('All that it holds, now and later, has its grants, and is closed to everyone if it is.');

export const RepoGroup = z
  .object({
    id: z.int(),
    name: z.string().describe('Full name.'),
    description: z.string(),
    owner: z.string(),
    enableLocking: z.boolean().describe('What new repositories in it start with.'),
    inherit,
    closed: z.boolean().describe('Nobody has access but by a grant or a role.'),
    createdAt: Time,
    level: Level.describe("The caller's access."),
  })
  .meta({ id: 'RepoGroup' });
export type RepoGroup = z.infer<typeof RepoGroup>;

export const within = RepoGroupRef.nullable()
  .optional()
  .describe('Only what is directly in this group; null for the top level.');

const repoGroup = RepoGroupRef;
const manager = { needs: 'repoGroup', param: 'repoGroup', level: 'admin' } as const;

export const createRepoGroup = method('repoGroup.create', {
  summary: 'Creates a repository group, and its missing parents.',
  effect: 'write',
  permission: [
    { needs: 'repoGroupPlace', param: 'name' },
    { needs: 'adminToSet', param: 'owner' },
  ],
  params: {
    name: FullName,
    description: Description.default(''),
    owner: UserRef.optional().describe('The caller if absent.'),
    inherit: inherit.default(false),
    copyPermissions: z.boolean().default(false).describe("Starts with the parent group's grants."),
  },
  result: RepoGroup,
});

export const getRepoGroup = method('repoGroup.get', {
  summary: 'Returns a repository group.',
  effect: 'read',
  permission: [{ ...manager, level: 'read' }],
  scopedKeys: true,
  params: { repoGroup },
  result: RepoGroup,
});

export const listRepoGroups = method('repoGroup.list', {
  summary: 'Lists the repository groups that the caller can read, by name.',
  effect: 'read',
  permission: [{ needs: 'visit' }, { needs: 'repoGroup', param: 'within', level: 'read' }],
  scopedKeys: true,
  params: { within, query, level: Level.exclude(['none']).default('read'), ...paging },
  result: pageOf(RepoGroup),
});

export const updateRepoGroup = method('repoGroup.update', {
  summary: 'Changes a repository group. What is absent stays as it is.',
  effect: 'write',
  permission: [manager, { needs: 'adminToSet', param: 'owner' }],
  params: {
    repoGroup,
    description: Description.optional(),
    owner: UserRef.optional(),
    inherit: inherit.optional(),
    enableLocking: z.boolean().optional().describe('Also written to all that the group holds.'),
  },
  result: RepoGroup,
});

export const renameRepoGroup = method('repoGroup.rename', {
  summary: 'Renames or moves a group with all that it holds. Moving takes the right to create a group there.',
  effect: 'write',
  permission: [manager],
  params: { repoGroup, name: FullName },
  result: RepoGroup,
});

export const deleteRepoGroup = method('repoGroup.delete', {
  summary: 'Deletes an empty repository group.',
  effect: 'write',
  permission: [manager],
  params: { repoGroup },
  result: Done,
});
