import type { Settings } from '../../../../schemas/settings/index.ts';
import { inBackground } from '../../../base/background/scheduler.ts';
import { Outbound } from '../../../base/outbound/outbound.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Feature } from '../../feature.ts';
import { webhookMethods } from './methods.ts';
import { deliveryReader } from './reader.ts';
import { WebhookRecords } from './records.ts';
import { WebhookSender } from './sender.ts';
import type { Formats } from './format.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  belongings: Belongings;
  access: Access;
  catalog: Catalog;
  formats: Formats;
}

/** `catchUp` makes the deliveries for all events so far. */
export function openWebhooks(parts: Parts): Feature & { catchUp: (transaction: Transaction) => void } {
  const records = new WebhookRecords(parts);
  parts.belongings.registerSetUp(records.hooks, ({ repoId, url, description }) => ({
    kind: 'webhook',
    name: [new URL(url).host, description].filter(Boolean).join(': '),
    ...whereIn(parts.catalog.repos.get(repoId), 'settings/webhooks', '_admin/webhooks'),
  }));
  const outbound = new Outbound(parts.settings);
  const sender = new WebhookSender(parts, records, outbound);
  const reader = deliveryReader(parts, records, sender);
  return {
    methods: webhookMethods({ ...parts, records, outbound, reader, sender }),
    catchUp: (transaction) => reader.catchUp(transaction),
    background: inBackground(sender, reader),
  };
}
