import { z } from 'zod';
import { Done, method, Time } from '../method.ts';
import { userOrCaller } from './users.ts';

export const Code = z
  .string()
  .max(100)
  .describe('Six digits from the authenticator app, or a recovery code.');

export const PasskeyAnswer = z
  .looseObject({ id: z.string().max(1400), response: z.record(z.string(), z.unknown()) })
  .describe(
    "What the browser answers to the options of `passkey.challenge` or `passkey.prepare`, in WebAuthn's JSON form.",
  );
export type PasskeyAnswer = z.infer<typeof PasskeyAnswer>;

/** Either will do. */
export const secondFactorProof = { code: Code.optional(), passkey: PasskeyAnswer.optional() };
export type SecondFactorProof = z.infer<z.ZodObject<typeof secondFactorProof>>;

const RecoveryCodes = z.object({
  recoveryCodes: z.array(z.string()).describe('Each works once. They are shown only now.'),
});

export const getSecondFactor = method('secondFactor.get', {
  summary: 'Says whether a user has a second factor.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  beforeSecondFactor: true,
  params: { user: userOrCaller },
  result: z.object({
    enabledAt: Time.nullable(),
    hasApp: z.boolean(),
    passkeyCount: z.int(),
    recoveryCodesLeft: z.int(),
    available: z.boolean().describe('False if the user signs in without giving this server a password.'),
  }),
});

export const prepareSecondFactor = method('secondFactor.prepare', {
  summary: 'Makes a secret for an authenticator app. Nothing is stored yet.',
  effect: 'read',
  onLeader: true,
  permission: [{ needs: 'signIn' }],
  beforeSecondFactor: true,
  params: {},
  result: z.object({ secret: z.string(), uri: z.string().describe('The `otpauth:` URI, for a QR code.') }),
});

export const enableSecondFactor = method('secondFactor.enable', {
  summary: "Makes an authenticator app the caller's second factor, and ends their other sessions.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  beforeSecondFactor: true,
  params: {
    secret: z.string().regex(/^[A-Z2-7]{32}$/, 'must come from secondFactor.prepare'),
    code: Code.describe('Six digits from the authenticator app.'),
    password: z.string().max(1024),
    passkey: PasskeyAnswer.optional().describe('Needed if the caller has passkeys; see `passkey.challenge`.'),
  },
  result: RecoveryCodes,
});

export const renewRecoveryCodes = method('secondFactor.renewRecoveryCodes', {
  summary: "Replaces the caller's recovery codes.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  params: secondFactorProof,
  result: RecoveryCodes,
});

export const disableSecondFactor = method('secondFactor.disable', {
  summary:
    "Switches a user's second factor off, passkeys too. One's own takes a code or a passkey, but over the local socket.",
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: {
    user: userOrCaller,
    ...secondFactorProof,
    onlyApp: z.boolean().default(false).describe('Keeps the passkeys.'),
  },
  result: Done,
});
