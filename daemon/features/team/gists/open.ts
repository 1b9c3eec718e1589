import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Belongings } from '../../../model/accounts/belongings.ts';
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
  belongings: Belongings;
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
  parts.belongings.register((userId) =>
    gists.records.filter('owner', userId).map((gist) => ({
      kind: gist.type === 'public' ? 'gist' : 'privateGist',
      id: gist.id,
      name: gist.description.split('\n', 1)[0] || gists.latest(gist).files[0]!.name,
      repo: null,
      page: `_admin/gists/${gist.accessId}`,
      handOver(transaction, heir) {
        const given = gists.records.update(transaction, gist.id, { ownerId: heir.id })!;
        transaction.record('gist.updated', ownerOf(users, given), { ...aboutGist(given), fields: ['owner'] });
      },
    })),
  );
  return {
    methods: [...gistReadMethods(parts, gists), ...gistWriteMethods(parts, gists)],
    routes: [gistRawRoute(parts, gists, identify)],
    background: expiry,
  };
}
