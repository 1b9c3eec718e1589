import type { Settings } from '../../../../schemas/settings/index.ts';
import { inBackground } from '../../../base/background/scheduler.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Feature } from '../../feature.ts';
import { ErrorReports } from './error-reports.ts';
import { mailMethods } from './methods.ts';
import { Outbox } from './outbox.ts';
import { Preferences } from './preferences.ts';
import { mailReader, type Writers } from './reader.ts';
import { MailSender } from './sender.ts';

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
  const sender = new MailSender(parts, outbox);
  const errorReports = new ErrorReports(parts, outbox, sender);
  const reader = mailReader(parts, outbox, writers);
  const sending = inBackground(sender, reader);
  return {
    outbox,
    methods: mailMethods({ ...parts, outbox, sender, preferences }),
    background: {
      ...sending,
      // What happened before mail was turned on is never mailed.
      start: () => (outbox.isOn ? sending.start() : reader.switchOff()),
    },
    close: () => errorReports.stop(),
  };
}
