import { z } from 'zod';
import { Done, method, pageOf, paging, Time } from '../method.ts';
import { Email } from '../names.ts';
import { userOrCaller } from './users.ts';

export const MailPreferences = z
  .object({
    comments: z.boolean().describe('Comments and votes on what the user wrote, reviews or commented on.'),
    reviewRequests: z.boolean().describe('Being made a reviewer, and new iterations to review.'),
    mentions: z.boolean().describe('Being named with `@`.'),
    registrations: z.boolean().describe('New registrations; only administrators get these.'),
  })
  .meta({ id: 'MailPreferences' });
export type MailPreferences = z.infer<typeof MailPreferences>;

export const QueuedMail = z
  .object({
    id: z.int(),
    kind: z.string().describe('As in the header `X-Kallithea-Notification-Type`.'),
    to: z.string(),
    subject: z.string(),
    state: z.enum(['waiting', 'failed']),
    createdAt: Time,
    attempts: z.int().describe('Tries that the SMTP server put off or refused.'),
    nextAttemptAt: Time.nullable(),
    lastAnswer: z.string().nullable(),
  })
  .meta({ id: 'QueuedMail' });
export type QueuedMail = z.infer<typeof QueuedMail>;

export const getMailStatus = method('mail.getStatus', {
  summary: 'Returns the mail settings, without the password, and the state of the queue.',
  effect: 'read',
  onLeader: true,
  permission: [{ needs: 'admin' }],
  params: {},
  result: z.object({
    server: z
      .object({
        host: z.string(),
        port: z.int(),
        security: z.enum(['none', 'starttls', 'tls']),
        username: z.string(),
        hasPassword: z.boolean(),
      })
      .nullable()
      .describe('Null if no mail is sent.'),
    from: z.string(),
    subjectPrefix: z.string(),
    errorsTo: z.array(z.string()),
    linkBase: z.string().describe('What links in mail start with.'),
    hasCanonicalUrl: z.boolean(),
    waiting: z.int(),
    failed: z.int(),
    lastSentAt: Time.nullable(),
    outage: z
      .object({ since: Time, message: z.string(), nextAttemptAt: Time })
      .nullable()
      .describe('Set while the SMTP server cannot be reached, or does not let us in.'),
  }),
});

export const listMail = method('mail.list', {
  summary: 'Lists the mail that waits or has failed, newest first. Bodies are never returned.',
  effect: 'read',
  permission: [{ needs: 'admin' }],
  params: paging,
  result: pageOf(QueuedMail),
});

export const retryMail = method('mail.retry', {
  summary: 'Tries a waiting or failed mail at once.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { id: z.int().optional().describe('If absent, only the wait after an outage is cut short.') },
  result: Done,
});

export const discardMail = method('mail.discard', {
  summary: 'Removes a mail from the queue.',
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { id: z.int() },
  result: Done,
});

export const sendTestMail = method('mail.sendTest', {
  summary: "Sends a test mail past the queue, and returns the SMTP server's answer.",
  effect: 'write',
  permission: [{ needs: 'admin' }],
  params: { email: Email },
  result: z.object({ accepted: z.boolean(), answer: z.string() }),
});

export const getMailPreferences = method('mail.getPreferences', {
  summary: 'Says which mail a user wants.',
  effect: 'read',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller },
  result: MailPreferences,
});

export const updateMailPreferences = method('mail.updatePreferences', {
  summary: 'Changes which mail a user wants. What is absent stays as it is.',
  effect: 'write',
  permission: [{ needs: 'self', param: 'user' }],
  params: { user: userOrCaller, ...MailPreferences.partial().shape },
  result: MailPreferences,
});
