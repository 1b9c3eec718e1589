import { z } from 'zod';
import { eventData, JournalEntry, PushPhase } from '../events/index.ts';
import { Done, method, pageOf, paging, Time } from '../method.ts';
import { RepoRef } from '../names.ts';
import { repoReader } from './repos.ts';

export const PushStatus = z
  .object({
    id: z.string(),
    repoId: z.int(),
    repo: z.string(),
    username: z.string().nullable(),
    startedAt: Time,
    phase: PushPhase,
    bytes: z.number().describe('Received so far.'),
    declaredBytes: z
      .number()
      .nullable()
      .describe('Null if the client did not say; git does not for large pushes.'),
    done: z.number().nullable().describe('Progress within the phase, out of `total`.'),
    total: z.number().nullable(),
    canCancel: z.boolean(),
  })
  .meta({ id: 'PushStatus' });
export type PushStatus = z.infer<typeof PushStatus>;

export const listPushes = method('push.list', {
  summary: 'Lists the running and queued pushes to repositories that the caller can read, oldest first.',
  effect: 'read',
  onLeader: true,
  permission: [{ needs: 'visit' }],
  scopedKeys: true,
  params: {},
  result: z.array(PushStatus),
});

export const cancelPush = method('push.cancel', {
  summary:
    "Cancels the caller's own push, or one to a repository they administer, unless its refs are moving.",
  effect: 'write',
  permission: [{ needs: 'signIn' }],
  scopedKeys: true,
  params: { id: z.string().max(64) },
  result: Done,
});

export const Receipt = z.discriminatedUnion('type', [
  JournalEntry.extend({ type: z.literal('push.finished'), data: eventData['push.finished'] }),
  JournalEntry.extend({ type: z.literal('push.failed'), data: eventData['push.failed'] }),
]);
export type Receipt = z.infer<typeof Receipt>;

export const listReceipts = method('push.listReceipts', {
  summary:
    'Lists how pushes ended, newest first. Only its pusher and admins see a failed one. Any page may be short.',
  effect: 'read',
  permission: [{ needs: 'visit' }, repoReader],
  params: { repo: RepoRef.optional(), ...paging },
  result: pageOf(Receipt),
});
