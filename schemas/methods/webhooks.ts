import { z } from 'zod';
import { Done, method, pageOf, paging, Time } from '../method.ts';
import { Line, RepoRef } from '../names.ts';
import { repoAdmin } from './repos.ts';

export const Delivery = z
  .object({
    id: z.int(),
    eventId: z.int().describe('Its id in the journal.'),
    eventType: z.string(),
    state: z.enum(['pending', 'delivered', 'failed']),
    createdAt: Time,
    attempts: z.int().describe('Tries so far.'),
    nextAttemptAt: Time.nullable(),
    lastAttempt: z
      .object({
        at: Time,
        durationMs: z.number(),
        status: z.int().nullable().describe('Null if no answer came.'),
        response: z.string().describe('The start of the answer.'),
        error: z.string().nullable(),
      })
      .nullable(),
  })
  .meta({ id: 'Delivery' });
export type Delivery = z.infer<typeof Delivery>;

export const WebhookFormat = z
  .enum(['faliro', 'github', 'slack'])
  .describe("`github` sends GitHub's `push`, `pull_request` and `ping`; `slack` sends a message for a chat.");
export type WebhookFormat = z.infer<typeof WebhookFormat>;

export const Webhook = z
  .object({
    id: z.int(),
    url: z.string().describe('Without credentials.'),
    description: z.string(),
    format: WebhookFormat,
    events: z.array(z.string()),
    active: z.boolean(),
    hasCredentials: z.boolean(),
    hasSecret: z.boolean(),
    createdAt: Time,
    lastDelivery: Delivery.nullable(),
  })
  .meta({ id: 'Webhook' });
export type Webhook = z.infer<typeof Webhook>;

const permission = [{ needs: 'signIn' }, repoAdmin] as const;
const repo = RepoRef.optional().describe(
  "Name or id of the repository. If absent, the site's webhooks are meant, which takes an administrator.",
);
const one = { repo, id: z.int().min(1) };
const deliveryId = z.int().min(1);

const url = z.string().trim().max(2000).describe('`http://` or `https://`. It may hold `user:password@`.');
const secret = z.string().min(8, 'must have at least 8 characters').max(1024);
const events = z
  .array(z.string().max(100))
  .min(1, 'must name at least one event')
  .max(200)
  .describe('Event types such as `push.finished`, families such as `repo.*`, or `*`.');

export const createWebhook = method('webhook.create', {
  summary: "Has a repository's events, or the whole site's, posted to a URL from now on.",
  effect: 'write',
  permission,
  params: {
    repo,
    url,
    secret: secret.optional().describe('The key of the signature. Without it, requests are not signed.'),
    format: WebhookFormat.default('faliro'),
    events: events.optional().meta({
      default: ['push.finished'],
      description: `${events.description} The other formats add pull requests if it is absent.`,
    }),
    description: Line.default(''),
    active: z.boolean().default(true),
  },
  result: Webhook,
});

export const getWebhook = method('webhook.get', {
  summary: 'Returns a webhook.',
  effect: 'read',
  permission,
  params: one,
  result: Webhook,
});

export const listWebhooks = method('webhook.list', {
  summary: "Lists a repository's webhooks, or the site's, oldest first.",
  effect: 'read',
  permission,
  params: { repo, ...paging },
  result: pageOf(Webhook),
});

export const updateWebhook = method('webhook.update', {
  summary: 'Changes a webhook, also for the deliveries that wait. What is absent stays as it is.',
  effect: 'write',
  permission,
  params: {
    ...one,
    url: url.optional().describe('The URL that `webhook.get` shows keeps the stored credentials.'),
    forgetCredentials: z.boolean().default(false).describe('Drops the stored credentials.'),
    secret: secret.nullable().optional().describe('Null stops the signing.'),
    events: events.optional(),
    description: Line.optional(),
    active: z.boolean().optional().describe('While false, new events are left out and retries wait.'),
  },
  result: Webhook,
});

export const deleteWebhook = method('webhook.delete', {
  summary: 'Deletes a webhook with its deliveries.',
  effect: 'write',
  permission,
  params: one,
  result: Done,
});

export const pingWebhook = method('webhook.ping', {
  summary: 'Sends the event `webhook.pinged` once, and returns how that went.',
  effect: 'write',
  permission,
  params: one,
  result: Delivery,
});

export const listDeliveries = method('webhook.listDeliveries', {
  summary: "Lists a webhook's waiting and recent deliveries, newest first.",
  effect: 'read',
  permission,
  params: { ...one, ...paging },
  result: pageOf(Delivery),
});

export const getDelivery = method('webhook.getDelivery', {
  summary: 'Returns a delivery with the body of its request.',
  effect: 'read',
  permission,
  params: { ...one, deliveryId },
  result: Delivery.extend({ body: z.string() }),
});

export const redeliver = method('webhook.redeliver', {
  summary: "Sends a delivery's event once more, and returns the new delivery.",
  effect: 'write',
  permission,
  params: { ...one, deliveryId },
  result: Delivery,
});
