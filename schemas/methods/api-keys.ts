import { z } from 'zod';
import { Done, method, Time } from '../method.ts';
import { Line } from '../names.ts';
import { userOrCaller } from './users.ts';

export const KeyAccess = z
  .enum(['read', 'status', 'write'])
  .describe('`status` is `read`, and the reporting of build results.');
export type KeyAccess = z.infer<typeof KeyAccess>;

/** What every kind of key has. */
export const KeyFacts = z.object({
  id: z.int(),
  description: z.string(),
  createdAt: Time,
  expiresAt: Time.nullable(),
  lastSeenAt: Time.nullable().describe('When it was last used.'),
  lastSeenFrom: z.string().nullable().describe('The address that it was last used from.'),
});
export type KeyFacts = z.infer<typeof KeyFacts>;

export const lifetimeSeconds = z
  .int()
  .min(1)
  .max(4e9)
  .optional()
  .describe('It never expires if absent, but it ends no later than the key that makes this call.');

export const ApiKey = KeyFacts.extend({
  main: z.boolean(),
  repos: z.array(z.string()).nullable().describe('The repositories and groups of its scope; null for all.'),
  access: KeyAccess.nullable().describe("Null if it has no scope, and so all of its user's rights."),
}).meta({ id: 'ApiKey' });
export type ApiKey = z.infer<typeof ApiKey>;

export const resetApiKey = method('user.resetApiKey', {
  summary: "Replaces a user's main API key and returns the new one.",
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: z.object({ key: z.string() }),
});

export const addApiKey = method('user.addApiKey', {
  summary: 'Makes an extra API key. This is the only time that it is shown.',
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: {
    user: userOrCaller,
    description: Line.default(''),
    lifetimeSeconds,
    repos: z
      .array(z.string().max(1000))
      .min(1, 'must name a repository or a group; leave it out for all')
      .max(200)
      .optional()
      .describe('Limits it to these repositories. A group stands for all that is in it, now and later.'),
    access: KeyAccess.optional().describe(
      'Limits it to this much, in repositories alone; `status` is `read`, and the reporting of build results. `read` if only `repos` is given.',
    ),
  },
  result: ApiKey.extend({ key: z.string() }),
});

export const listApiKeys = method('user.listApiKeys', {
  summary: "Describes a user's API keys, of which there are at most 200.",
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: z.array(ApiKey),
});

export const removeApiKey = method('user.removeApiKey', {
  summary: 'Ends an extra API key.',
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, id: z.int() },
  result: Done,
});
