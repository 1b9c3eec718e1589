import { z } from 'zod';
import { Done, method, Time } from '../method.ts';
import { Line } from '../names.ts';
import { userOrCaller } from './users.ts';

export const ApiKey = z
  .object({
    id: z.int(),
    main: z.boolean(),
    description: z.string(),
    createdAt: Time,
    expiresAt: Time.nullable(),
  })
  .meta({ id: 'ApiKey' });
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
    lifetimeSeconds: z.int().min(1).max(4e9).optional().describe('It never expires if absent.'),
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
