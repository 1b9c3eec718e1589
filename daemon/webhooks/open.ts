import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import { Outbound } from '../outbound/outbound.ts';
import { Courier } from './courier.ts';
import { Feed } from './feed.ts';
import { webhookMethods } from './methods.ts';
import { WebhookRecords } from './records.ts';

export function openWebhooks(core: Core): Promise<Feature> {
  const records = new WebhookRecords(core);
  const outbound = new Outbound(core.settings);
  const courier = new Courier(core, records, outbound);
  const feed = new Feed(core, records, courier);
  return Promise.resolve({
    methods: webhookMethods(core, { records, outbound, feed, courier }),
    start() {
      courier.start();
      feed.catchUpSoon();
    },
    close: () => courier.stop(),
  });
}
