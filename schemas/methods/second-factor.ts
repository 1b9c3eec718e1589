import { z } from 'zod';
import { Done, method, Time } from '../method.ts';
import { userOrCaller } from './users.ts';

export const Code = z
  .string()
  .max(100)
  .describe('Six digits from the authenticator app, or a recovery code.');

const RecoveryCodes = z.object({
  recoveryCodes: z.array(z.string()).describe('Each works once. They are shown only now.'),
});

export const getSecondFactor = method('secondFactor.get', {
  summary: 'Says whether a user has a second factor.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: z.object({
    enabledAt: Time.nullable(),
    recoveryCodesLeft: z.int(),
    available: z.boolean().describe('False if the user signs in without giving this server a password.'),
  }),
});

export const prepareSecondFactor = method('secondFactor.prepare', {
  summary: 'Makes a secret for an authenticator app. Nothing is stored yet.',
  effect: 'read',
  permission: [{ needs: 'signIn' }],
  params: {},
  result: z.object({ secret: z.string(), uri: z.string().describe('The `otpauth:` URI, for a QR code.') }),
});

export const enableSecondFactor = method('secondFactor.enable', {
  summary: "Switches the caller's second factor on, and ends their other sessions.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: {
    secret: z.string().regex(/^[A-Z2-7]{32}$/, 'must come from secondFactor.prepare'),
    code: Code.describe('Six digits from the authenticator app.'),
    password: z.string().max(1024),
  },
  result: RecoveryCodes,
});

export const renewRecoveryCodes = method('secondFactor.renewRecoveryCodes', {
  summary: "Replaces the caller's recovery codes.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: { code: Code },
  result: RecoveryCodes,
});

export const disableSecondFactor = method('secondFactor.disable', {
  summary:
    "Switches a user's second factor off, if it is on. One's own takes a code, but over the local socket.",
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, code: Code.optional() },
  result: Done,
});
