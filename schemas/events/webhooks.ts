import { z } from 'zod';

/** The rest of a webhook's URL may be a secret. */
const webhook = z.object({ webhookId: z.int(), host: z.string() });

export const webhookEvents = {
  'webhook.created': webhook,
  'webhook.updated': webhook.extend({ fields: z.array(z.string()) }),
  'webhook.deleted': webhook,
  'webhook.pinged': webhook,
  'webhook.gaveUp': webhook.extend({ deliveryId: z.int(), message: z.string() }),
};

export const webhookReadersEvents = [] as const;
