import { z } from 'zod';
import { Time } from '../method.ts';

const holder = z.string().describe('User name.');
const hook = z.object({ name: z.string() });
const protection = z.object({ pattern: z.string() });

/** In the event of a read, once it has been repeated. */
export const repeats = {
  count: z.int().optional().describe('How many reads within `read_event_window` it stands for, if several.'),
  lastTime: Time.optional().describe('Of the last of them.'),
};

export const policyEvents = {
  'repo.pulled': z.object(repeats),
  'repo.locked': z.object({ holder, cause: z.enum(['manual', 'pull']) }),
  'repo.unlocked': z.object({ holder, cause: z.enum(['manual', 'push', 'brokenPull']) }),
  'repo.quotaChanged': z.object({ bytes: z.number().nullable() }),
  'protection.created': protection,
  'protection.updated': protection.extend({ fields: z.array(z.string()) }),
  'protection.deleted': protection,
  'hook.created': hook,
  'hook.updated': hook.extend({ fields: z.array(z.string()) }),
  'hook.deleted': hook,
};

export const policyReadersEvents = [
  'repo.locked',
  'repo.unlocked',
  'repo.quotaChanged',
  'protection.created',
  'protection.updated',
  'protection.deleted',
] as const;
