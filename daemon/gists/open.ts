import type { Feature, Foundation } from '../feature.ts';
import { aboutGist, ownerOf } from './events.ts';
import { gistRawRoute } from './raw-route.ts';
import { gistReadMethods } from './read-methods.ts';
import { Gists } from './records.ts';
import { Sweeper } from './sweeper.ts';
import { gistWriteMethods } from './write-methods.ts';

export function openGists(foundation: Foundation): Feature {
  const { store, users, identify } = foundation;
  const gists = new Gists(store);
  const sweeper = new Sweeper(foundation, gists);
  // No heir: what a user kept private must not pass to whoever deletes the account.
  users.onRemove((transaction, userId) => {
    for (const gist of gists.records.filter('owner', userId)) {
      gists.remove(transaction, gist);
      transaction.record('gist.deleted', ownerOf(users, gist), aboutGist(gist));
    }
  });
  return {
    methods: [...gistReadMethods(foundation, gists), ...gistWriteMethods(foundation, gists)],
    routes: [gistRawRoute(foundation, gists, identify)],
    start: () => sweeper.start(),
    close: () => sweeper.close(),
  };
}
