import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Feature } from '../../feature.ts';
import { Courier } from './courier.ts';
import { ErrorReports } from './error-reports.ts';
import { Feed, type Writers } from './feed.ts';
import { mailMethods } from './methods.ts';
import { Outbox } from './outbox.ts';
import { Preferences } from './preferences.ts';

export interface Mail extends Feature {
  outbox: Outbox;
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  access: Access;
  catalog: Catalog;
}

/** `writers` turn the events of other features into mails. */
export function openMail(parts: Parts, writers: Writers): Mail {
  const preferences = new Preferences(parts);
  const outbox = new Outbox(parts, preferences);
  const courier = new Courier(parts, outbox);
  const errorReports = new ErrorReports(parts, outbox, courier);
  const feed = new Feed(parts, outbox, writers);
  return {
    outbox,
    methods: mailMethods(parts, { outbox, courier, preferences }),
    start() {
      courier.start();
      return feed.start();
    },
    close: () => Promise.all([feed.stop(), errorReports.stop(), courier.stop()]),
  };
}
