import { z } from 'zod';
import { JournalEntry } from '../events/index.ts';
import { Time } from '../method.ts';
import { PushStatus } from './pushes.ts';

export const PushProgress = z.object({ time: Time, pushes: z.array(PushStatus) });
export type PushProgress = z.infer<typeof PushProgress>;

/** What the server sends on `/_admin/ws` after `events.subscribe`, by method name. */
export const notifications = {
  event: {
    summary: 'An event that the caller may see at this moment. Events come in order of id, each once.',
    params: JournalEntry,
  },
  pushes: {
    summary:
      'The running pushes that the caller may see: about twice a second, and once more when none is left.',
    params: PushProgress,
  },
};

export type NotificationName = keyof typeof notifications;

export type Notification = {
  [Name in NotificationName]: { method: Name; params: z.infer<(typeof notifications)[Name]['params']> };
}[NotificationName];

/** Why the server closes a WebSocket; RFC 6455, section 7.4.1, and the IANA registry. */
export const closeCodes = {
  /** The server is stopping. */
  goingAway: 1001,
  /** The credentials no longer hold. */
  policy: 1008,
  internalError: 1011,
  /** Too many requests wait for their answers. */
  overloaded: 1013,
};
