import { z } from 'zod';
import { Done, method, pageOf, paging, query, Time, warning } from '../method.ts';
import { Email, Line, Password, Username, UserRef } from '../names.ts';
import { OwnRights } from '../permissions.ts';

export const User = z
  .object({
    id: z.int(),
    username: z.string(),
    email: z.string(),
    extraEmails: z.array(z.string()),
    firstName: z.string(),
    lastName: z.string(),
    active: z.boolean(),
    awaitsApproval: z
      .boolean()
      .optional()
      .describe('True for a new account that no administrator has activated yet.'),
    admin: z.boolean(),
    externType: z.string().describe('The sign-in method that owns the account.'),
    externName: z.string(),
    networks: z.array(z.string()).describe("Where the user may connect from, beside everyone's networks."),
    rights: OwnRights,
    createdAt: Time,
  })
  .meta({ id: 'User' });
export type User = z.infer<typeof User>;

export const UserName = User.pick({ id: true, username: true, firstName: true, lastName: true }).meta({
  id: 'UserName',
});
export type UserName = z.infer<typeof UserName>;

export const Networks = z
  .array(z.string().trim().max(100))
  .max(1000)
  .describe('IPv4 or IPv6 addresses or networks, such as `10.0.0.0/8`. Replaces the list.');

export const userOrCaller = UserRef.optional().describe('Name or id of the user; the caller if absent.');

export const createUser = method('user.create', {
  summary: 'Creates a user.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    username: Username,
    email: Email,
    password: Password.optional().describe('Without one, only API keys work.'),
    firstName: Line.default(''),
    lastName: Line.default(''),
    active: z.boolean().default(true),
    admin: z.boolean().default(false),
    externType: Line.default('internal'),
    externName: Line.default(''),
  },
  result: User,
});

export const getUser = method('user.get', {
  summary: 'Returns a user.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: User,
});

export const listUsers = method('user.list', {
  summary: 'Lists users by name. `query` also looks at full names and main addresses.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: {
    query,
    state: z
      .enum(['active', 'awaitsApproval', 'inactive'])
      .optional()
      .describe('Only these. `inactive` leaves out those who await approval.'),
    ...paging,
  },
  result: pageOf(User),
});

export const findUsers = method('user.find', {
  summary: 'Lists the names of active users, to pick one from.',
  effect: 'read',
  permission: [{ needs: 'signIn' }],
  params: { query, ...paging },
  result: pageOf(UserName),
});

export const updateUser = method('user.update', {
  summary: 'Changes a user. What is absent stays as it is.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: {
    user: UserRef,
    username: Username.optional(),
    email: Email.optional(),
    password: Password.optional(),
    firstName: Line.optional(),
    lastName: Line.optional(),
    active: z.boolean().optional(),
    admin: z.boolean().optional(),
    externType: Line.optional(),
    externName: Line.optional(),
    networks: Networks.optional(),
    rights: OwnRights.optional(),
  },
  result: User.extend({ warning }),
});

export const deleteUser = method('user.delete', {
  summary:
    'Deletes a user who owns no repository or group, with their keys, grants and memberships. Their gists, and what they set up, go to the caller.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { user: UserRef },
  result: Done,
});

export const updateProfile = method('user.updateProfile', {
  summary: "Changes the caller's own names or main address, unless a directory owns the account.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: {
    username: Username.optional(),
    email: Email.optional(),
    firstName: Line.optional(),
    lastName: Line.optional(),
  },
  result: User,
});

export const changePassword = method('user.changePassword', {
  summary: "Changes the caller's own password.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: { currentPassword: z.string().max(1024), password: Password },
  result: Done,
});

export const addEmail = method('user.addEmail', {
  summary: 'Gives a user one more e-mail address.',
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, email: Email },
  result: User,
});

export const removeEmail = method('user.removeEmail', {
  summary: "Removes one of a user's extra addresses.",
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, email: Email },
  result: User,
});
