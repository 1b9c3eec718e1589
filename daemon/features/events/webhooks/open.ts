import type { Settings } from '../../../../schemas/settings/index.ts';
import { Outbound } from '../../../base/outbound/outbound.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Feature } from '../../feature.ts';
import { Courier } from './courier.ts';
import { Feed } from './feed.ts';
import { webhookMethods } from './methods.ts';
import { WebhookRecords } from './records.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  access: Access;
  catalog: Catalog;
}

export function openWebhooks(parts: Parts): Promise<Feature> {
  const records = new WebhookRecords(parts);
  const outbound = new Outbound(parts.settings);
  const courier = new Courier(parts, records, outbound);
  const feed = new Feed(parts, records, courier);
  return Promise.resolve({
    methods: webhookMethods(parts, { records, outbound, feed, courier }),
    start() {
      courier.start();
      feed.catchUpSoon();
    },
    close: () => courier.stop(),
  });
}
