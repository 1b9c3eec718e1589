import { z } from 'zod';
import { method, pageOf, paging, query, warning } from '../method.ts';
import { RepoGroupRef, RepoRef, UserGroupRef, UserRef } from '../names.ts';
import { Level, Rights } from '../permissions.ts';
import { repoAdmin } from './repos.ts';
import { Networks, userOrCaller } from './users.ts';

export const AccessReason = z
  .object({
    source: z.enum([
      'inactive',
      'admin',
      'owner',
      'user',
      'userGroup',
      'everyone',
      'private',
      'closed',
      'scope',
    ]),
    name: z.string().nullable().describe('The user group, if the caller can read it.'),
    from: z
      .string()
      .optional()
      .describe('The repository group that passes the grant down, or that is `closed` to everyone.'),
    level: Level,
  })
  .meta({ id: 'AccessReason' });
export type AccessReason = z.infer<typeof AccessReason>;

export const Grant = z
  .object({
    holder: z.enum(['user', 'userGroup']),
    id: z.int(),
    name: z.string(),
    level: Level,
    from: z.string().optional().describe('The repository group that passes it down.'),
    overruledBy: AccessReason.optional().describe('Why its holder has another level.'),
    grantsInside: z
      .int()
      .optional()
      .describe("On how many of a group's contents the holder has a grant of their own."),
  })
  .meta({ id: 'Grant' });
export type Grant = z.infer<typeof Grant>;

export const Explanation = z
  .object({ level: Level, reasons: z.array(AccessReason.extend({ decisive: z.boolean() })) })
  .meta({ id: 'Explanation' });
export type Explanation = z.infer<typeof Explanation>;

const holder = {
  user: UserRef.optional().describe('Give this or `holderGroup`. The user `default` stands for everyone.'),
  holderGroup: UserGroupRef.optional(),
  level: Level.nullable().describe('Null revokes the grant.'),
};
const knowsHolder = { needs: 'userGroup', param: 'holderGroup', level: 'read' } as const;

const repoGroupAdmin = { needs: 'repoGroup', param: 'repoGroup', level: 'admin' } as const;
const userGroupAdmin = { needs: 'userGroup', param: 'userGroup', level: 'admin' } as const;

const setting = {
  summary: 'Sets or revokes a grant.',
  effect: 'write',
  result: z.object({ warning }),
} as const;
const inherited = z.boolean().default(false).describe('Also those that groups pass down to it, at the end.');
const listing = {
  summary: "Returns the grants: everyone's as `default`, then users', then groups'.",
  effect: 'read',
  result: z.array(Grant),
} as const;
const explaining = {
  summary: 'Says why a user has the level that they have.',
  effect: 'read',
  result: Explanation,
} as const;

export const grantOnRepo = method('repo.grant', {
  ...setting,
  permission: [repoAdmin, knowsHolder],
  params: { repo: RepoRef, ...holder },
});

export const grantOnRepoGroup = method('repoGroup.grant', {
  ...setting,
  permission: [repoGroupAdmin, knowsHolder],
  params: {
    repoGroup: RepoGroupRef,
    ...holder,
    recursive: z
      .enum(['none', 'repos', 'groups', 'all'])
      .default('none')
      .describe(
        "Repeats the change, once, on all that the group holds. Private repositories keep everyone's level.",
      ),
  },
});

export const grantOnUserGroup = method('userGroup.grant', {
  ...setting,
  permission: [userGroupAdmin, knowsHolder],
  params: { userGroup: UserGroupRef, ...holder },
});

export const listRepoGrants = method('repo.listGrants', {
  ...listing,
  permission: [repoAdmin],
  params: { repo: RepoRef, inherited },
});

export const listRepoGroupGrants = method('repoGroup.listGrants', {
  ...listing,
  permission: [repoGroupAdmin],
  params: { repoGroup: RepoGroupRef, inherited },
});

export const listUserGroupGrants = method('userGroup.listGrants', {
  ...listing,
  permission: [userGroupAdmin],
  params: { userGroup: UserGroupRef },
});

export const explainRepoAccess = method('repo.explainAccess', {
  ...explaining,
  permission: [repoAdmin],
  params: { repo: RepoRef, user: UserRef },
});

export const explainRepoGroupAccess = method('repoGroup.explainAccess', {
  ...explaining,
  permission: [repoGroupAdmin],
  params: { repoGroup: RepoGroupRef, user: UserRef },
});

export const explainUserGroupAccess = method('userGroup.explainAccess', {
  ...explaining,
  permission: [userGroupAdmin],
  params: { userGroup: UserGroupRef, user: UserRef },
});

export const listUserAccess = method('user.listAccess', {
  summary: 'Lists by name the objects of one kind that a user can read, each with the level and why.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: {
    user: userOrCaller,
    kind: z.enum(['repo', 'repoGroup', 'userGroup']).default('repo'),
    query,
    ...paging,
  },
  result: pageOf(Explanation.extend({ id: z.int(), name: z.string() })),
});

export const getUserRights = method('user.getRights', {
  summary: 'Returns the rights that a user has, from all sources.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: Rights,
});

export const Defaults = z
  .object({
    anonymous: z.boolean().describe("Visitors who are not signed in get everyone's level, up to write."),
    repoLevel: Level.describe("Everyone's level on a new repository."),
    repoGroupLevel: Level,
    userGroupLevel: Level,
    rights: Rights,
    networks: Networks.describe('If there are any, users may connect only from these and from their own.'),
  })
  .meta({ id: 'Defaults' });
export type Defaults = z.infer<typeof Defaults>;

export const getDefaults = method('defaults.get', {
  summary: 'Returns what holds for everyone.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {},
  result: Defaults,
});

export const countOverwritten = method('defaults.countOverwritten', {
  summary: "Counts the objects of a kind on which `overwrite` would change everyone's level to this one.",
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: { kind: z.enum(['repo', 'repoGroup', 'userGroup']), level: Level },
  result: z.object({ count: z.int() }),
});

export const updateDefaults = method('defaults.update', {
  summary: 'Changes what holds for everyone. What is absent stays as it is.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    ...Defaults.partial().shape,
    rights: Rights.partial().optional(),
    overwrite: z
      .array(z.enum(['repo', 'repoGroup', 'userGroup']))
      .default([])
      .describe("Also sets everyone's level on all existing objects of these kinds, except private ones."),
  },
  result: Defaults,
});
