import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Identify } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Feature } from '../../feature.ts';
import { journalFeedRoute } from './feeds.ts';
import { followingMethods } from './methods.ts';
import { Follows } from './records.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  identify: Identify;
}

export function openFollowing(parts: Parts): Feature {
  const { store, catalog, users, identify } = parts;
  const follows = new Follows(store, catalog);
  users.onRemove((transaction, userId) => follows.forgetUser(transaction, userId));
  return {
    methods: followingMethods(parts, follows),
    routes: [journalFeedRoute(parts, follows, identify)],
  };
}
