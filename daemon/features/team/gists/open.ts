import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Identify } from '../../../model/accounts/caller.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Feature } from '../../feature.ts';
import type { TextService } from '../../reading/text/text-service.ts';
import { aboutGist, ownerOf } from './events.ts';
import { gistExpiry } from './expiry.ts';
import { gistRawRoute } from './raw-route.ts';
import { gistReadMethods } from './read-methods.ts';
import { Gists } from './records.ts';
import { gistWriteMethods } from './write-methods.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  users: Users;
  keys: Keys;
  authenticator: Authenticator;
  access: Access;
  text: TextService;
  identify: Identify;
}

export function openGists(parts: Parts): Feature {
  const { store, users, identify } = parts;
  const gists = new Gists(store);
  const expiry = gistExpiry(parts, gists);
  // No heir: what a user kept private must not pass to whoever deletes the account.
  users.onRemove((transaction, userId) => {
    for (const gist of gists.records.filter('owner', userId)) {
      gists.remove(transaction, gist);
      transaction.record('gist.deleted', ownerOf(users, gist), aboutGist(gist));
    }
  });
  return {
    methods: [...gistReadMethods(parts, gists), ...gistWriteMethods(parts, gists)],
    routes: [gistRawRoute(parts, gists, identify)],
    start: () => expiry.start(),
    close: () => expiry.stop(),
  };
}
