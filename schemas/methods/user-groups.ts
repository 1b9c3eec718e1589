import { z } from 'zod';
import { Done, method, pageOf, paging, query, Time, warning } from '../method.ts';
import { Description, UserGroupName, UserGroupRef, UserRef } from '../names.ts';
import { Level, OwnRights } from '../permissions.ts';
import { UserName, userOrCaller } from './users.ts';

export const UserGroup = z
  .object({
    id: z.int(),
    name: z.string(),
    description: z.string(),
    owner: z.string(),
    active: z.boolean().describe('An inactive group grants nothing.'),
    externType: z.string().optional().describe('The sign-in method that keeps its members, if any.'),
    rights: OwnRights,
    createdAt: Time,
    level: Level.describe("The caller's access."),
  })
  .meta({ id: 'UserGroup' });
export type UserGroup = z.infer<typeof UserGroup>;

const userGroup = UserGroupRef;
const reader = { needs: 'userGroup', param: 'userGroup', level: 'read' } as const;
const manager = { ...reader, level: 'admin' } as const;
const Changed = z.object({ changed: z.boolean().describe('False if it was so already.') });

export const createUserGroup = method('userGroup.create', {
  summary: 'Creates a user group, and grants its owner admin on it.',
  effect: 'write',
  permission: [{ needs: 'right', right: 'createUserGroup' }],
  params: {
    name: UserGroupName,
    description: Description.default(''),
    owner: UserRef.optional().describe('The caller if absent.'),
    active: z.boolean().default(true),
  },
  result: UserGroup,
});

export const getUserGroup = method('userGroup.get', {
  summary: 'Returns a user group.',
  effect: 'read',
  permission: [{ needs: 'signIn' }, reader],
  params: { userGroup },
  result: UserGroup,
});

export const listUserGroups = method('userGroup.list', {
  summary: 'Lists the user groups that the caller can read, by name.',
  effect: 'read',
  permission: [{ needs: 'signIn' }],
  params: { query, ...paging },
  result: pageOf(UserGroup),
});

export const updateUserGroup = method('userGroup.update', {
  summary: 'Changes a user group. What is absent stays as it is.',
  effect: 'write',
  permission: [manager, { needs: 'adminToSet', param: 'rights' }],
  params: {
    userGroup,
    name: UserGroupName.optional(),
    description: Description.optional(),
    owner: UserRef.optional(),
    active: z.boolean().optional(),
    rights: OwnRights.optional(),
  },
  result: UserGroup.extend({ warning }),
});

export const deleteUserGroup = method('userGroup.delete', {
  summary: 'Deletes a user group that holds no grant on a repository.',
  effect: 'write',
  permission: [manager],
  params: { userGroup },
  result: Done,
});

export const listMembers = method('userGroup.listMembers', {
  summary: 'Lists the members by name.',
  effect: 'read',
  permission: [{ needs: 'signIn' }, reader],
  params: { userGroup, query, ...paging },
  result: pageOf(UserName),
});

export const addMember = method('userGroup.addMember', {
  summary: 'Adds a user to a group.',
  effect: 'write',
  permission: [manager],
  params: { userGroup, user: UserRef },
  result: Changed,
});

export const removeMember = method('userGroup.removeMember', {
  summary: 'Takes a user out of a group.',
  effect: 'write',
  permission: [manager],
  params: { userGroup, user: UserRef },
  result: Changed,
});

export const listMemberships = method('user.listGroups', {
  summary: 'Returns the groups that a user is in.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: z.array(UserGroup.pick({ id: true, name: true, active: true })),
});
