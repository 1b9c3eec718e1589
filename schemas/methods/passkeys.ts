import { z } from 'zod';
import { Done, method } from '../method.ts';
import { Line } from '../names.ts';
import { KeyFacts } from './api-keys.ts';
import { PasskeyAnswer, secondFactorProof } from './second-factor.ts';
import { Session } from './sessions.ts';
import { userOrCaller } from './users.ts';

export const Passkey = KeyFacts.omit({ expiresAt: true })
  .extend({ host: z.string().describe('It works only at this host name.') })
  .meta({ id: 'Passkey' });
export type Passkey = z.infer<typeof Passkey>;

const Options = z.object({
  options: z
    .record(z.string(), z.unknown())
    .describe("For the browser, in WebAuthn's JSON form. They last five minutes."),
});

export const preparePasskey = method('passkey.prepare', {
  summary: 'Starts adding a passkey. It takes the password, or the second factor if the caller has one.',
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  beforeSecondFactor: true,
  params: { password: z.string().max(1024).optional(), ...secondFactorProof },
  result: Options,
});

export const addPasskey = method('passkey.add', {
  summary:
    "Stores the passkey that a browser made. The first second factor ends the caller's other sessions.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  beforeSecondFactor: true,
  params: { passkey: PasskeyAnswer, description: Line.default('') },
  result: Passkey.extend({
    recoveryCodes: z
      .array(z.string())
      .describe('Empty unless this switches the second factor on. They are shown only now.'),
  }),
});

export const listPasskeys = method('passkey.list', {
  summary: "Lists a user's passkeys, of which there are at most 20.",
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  beforeSecondFactor: true,
  params: { user: userOrCaller },
  result: z.array(Passkey),
});

export const removePasskey = method('passkey.remove', {
  summary: "Removes a passkey. One's own takes the second factor, but over the local socket.",
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, id: z.int(), ...secondFactorProof },
  result: Done,
});

export const challengePasskey = method('passkey.challenge', {
  summary:
    "Starts using a passkey: one of the user's whose password is given, or of the signed-in user's, or else any.",
  effect: 'read',
  onLeader: true,
  permission: [{ needs: 'nothing' }],
  params: { username: z.string().max(255).optional(), password: z.string().max(1024).default('') },
  result: Options.extend({ count: z.int().describe('Of the passkeys that the options name.') }),
});

export const signInWithPasskey = method('session.signInWithPasskey', {
  summary:
    'Signs a local account in without its password, by a passkey that has checked a PIN or a fingerprint. Only over HTTP.',
  effect: 'write',
  permission: [{ needs: 'nothing' }],
  params: { passkey: PasskeyAnswer, remember: z.boolean().default(false) },
  result: Session,
});
