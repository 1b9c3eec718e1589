import { z } from 'zod';
import { method, pageOf, paging, Time } from '../method.ts';
import { Email, Line, Password, Username, UserRef } from '../names.ts';

export const User = z.object({
  id: z.int(),
  username: z.string(),
  email: z.string(),
  firstName: z.string(),
  lastName: z.string(),
  active: z.boolean(),
  admin: z.boolean(),
  externType: z.string().describe('The sign-in method that owns the account.'),
  externName: z.string(),
  createdAt: Time,
});
export type User = z.infer<typeof User>;

const userOrCaller = UserRef.optional().describe('Name or id of the user; the caller if absent.');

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
  summary: 'Lists users by name.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: paging,
  result: pageOf(User),
});

export const resetApiKey = method('user.resetApiKey', {
  summary: "Replaces a user's main API key and returns the new one.",
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: z.object({ key: z.string() }),
});
