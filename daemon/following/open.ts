import type { Feature, Foundation } from '../feature.ts';
import { journalFeedRoute } from './feeds.ts';
import { followingMethods } from './methods.ts';
import { Follows } from './records.ts';

export function openFollowing(foundation: Foundation): Feature {
  const { store, catalog, users, identify } = foundation;
  const follows = new Follows(store, catalog);
  users.onRemove((transaction, userId) => follows.forgetUser(transaction, userId));
  return {
    methods: followingMethods(foundation, follows),
    routes: [journalFeedRoute(foundation, follows, identify)],
  };
}
