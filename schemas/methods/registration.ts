import { z } from 'zod';
import { method } from '../method.ts';
import { Email, Line, Password, Username } from '../names.ts';

const browserSecret = z
  .string()
  .min(16)
  .max(255)
  .describe('Random text that the caller makes up and keeps. The token works only together with it.');

const timestamp = z.int().min(0).describe('Of the request, in Unix seconds.');

export const getAccountOptions = method('account.getOptions', {
  summary: 'Says whether visitors may register, and whether a password can be reset.',
  effect: 'read',
  permission: [{ needs: 'nothing' }],
  params: {},
  result: z.object({
    registration: z.enum(['off', 'approved', 'automatic']),
    localPasswords: z.boolean().describe('False if the sign-in method `internal` is off.'),
    sendsMail: z.boolean().describe('A password reset needs mail.'),
  }),
});

export const register = method('account.register', {
  summary: 'Makes an ordinary account for the caller, if the setting `registration` allows it.',
  effect: 'write',
  permission: [{ needs: 'nothing' }],
  params: {
    username: Username,
    email: Email,
    password: Password,
    firstName: Line.default(''),
    lastName: Line.default(''),
  },
  result: z.object({ active: z.boolean().describe('False if it waits for an administrator.') }),
});

export const requestPasswordReset = method('account.requestPasswordReset', {
  summary: 'Mails a reset token, if an active account has the address. The reply is the same if none has.',
  effect: 'write',
  permission: [{ needs: 'nothing' }],
  params: { email: Email, browserSecret },
  result: z.object({ timestamp }),
});

export const resetPassword = method('account.resetPassword', {
  summary: 'Sets a new password with a mailed token, and ends all sessions of the account.',
  effect: 'write',
  permission: [{ needs: 'nothing' }],
  params: { email: Email, browserSecret, timestamp, token: z.string().max(255), password: Password },
  result: z.object({ username: z.string() }),
});
