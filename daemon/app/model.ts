import { Access } from '../model/access/access.ts';
import { type GuardedObjects, guardedObjects } from '../model/access/guarded-objects.ts';
import { ApiKeys } from '../model/accounts/api-keys.ts';
import { Belongings } from '../model/accounts/belongings.ts';
import { Keys } from '../model/accounts/keys.ts';
import { Passwords } from '../model/accounts/passwords.ts';
import { UserGroups } from '../model/accounts/user-groups.ts';
import { Users } from '../model/accounts/users.ts';
import { AccessDefaults } from '../model/permissions/defaults.ts';
import { Catalog } from '../model/repos/catalog.ts';
import { RepoCreator } from '../model/repos/creator.ts';
import { Holds } from '../model/repos/holds.ts';
import { Layout } from '../model/repos/layout.ts';
import { ReadLog } from '../model/repos/read-log.ts';
import { Renamer } from '../model/repos/renamer.ts';
import { Trash } from '../model/repos/trash.ts';
import { Authenticator } from '../model/sign-in/authenticator.ts';
import { ChainSettings } from '../model/sign-in/chain-settings.ts';
import { SignInChain } from '../model/sign-in/chain.ts';
import { SecondFactors } from '../model/sign-in/second-factors.ts';
import { SignInThrottle } from '../model/sign-in/throttle.ts';
import { SiteSettings } from '../model/site/site-settings.ts';
import type { Base } from './base.ts';

/** The users, their rights and the repositories' records. */
export interface Model {
  site: SiteSettings;
  defaults: AccessDefaults;
  users: Users;
  userGroups: UserGroups;
  apiKeys: ApiKeys;
  keys: Keys;
  belongings: Belongings;
  passwords: Passwords;
  chainSettings: ChainSettings;
  chain: SignInChain;
  secondFactors: SecondFactors;
  authenticator: Authenticator;
  catalog: Catalog;
  guarded: GuardedObjects;
  access: Access;
  layout: Layout;
  holds: Holds;
  creator: RepoCreator;
  renamer: Renamer;
  trash: Trash;
  reads: ReadLog;
}

export function buildModel({ settings, log, store, instanceKey }: Base): Model {
  const site = new SiteSettings(store, settings);
  const defaults = new AccessDefaults(store);
  const users = new Users(store);
  const userGroups = new UserGroups(store);
  const apiKeys = new ApiKeys(store, instanceKey);
  const keys = new Keys({ log, store, apiKeys });
  users.onRemove((transaction, userId) => keys.removeAllOf(transaction, userId));
  const passwords = new Passwords(log);
  const accounts = { users, userGroups, apiKeys, keys, passwords, defaults };

  const catalog = new Catalog(store, defaults, settings.repos_dir);
  const layout = new Layout(store, catalog);
  const holds = new Holds(catalog);
  const creator = new RepoCreator({ store, catalog, layout, defaults, site });
  const renamer = new Renamer({ store, catalog, layout, holds });
  const trash = new Trash({ catalog, layout, holds, renamer });
  const reads = new ReadLog({ settings, log, store });
  const repos = { catalog, layout, holds, creator, renamer, trash, reads };

  const guarded = guardedObjects(catalog, userGroups);
  const access = new Access({ users, userGroups, catalog, guarded, defaults, site });

  const chainSettings = new ChainSettings(store, settings, instanceKey);
  const chain = new SignInChain({ ...accounts, log, settings, store, chainSettings });
  const secondFactors = new SecondFactors(store, instanceKey, users);
  const throttle = new SignInThrottle(settings);
  const authenticator = new Authenticator({ ...accounts, log, site, access, throttle, chain, secondFactors });
  const signIn = { chainSettings, chain, secondFactors, authenticator };
  return { site, ...accounts, ...signIn, ...repos, guarded, access, belongings: new Belongings() };
}
