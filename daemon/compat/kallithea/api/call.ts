import type { Method, ParamsOf, ResultOf } from '../../../../schemas/method.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { type GuardedKind, guardedKinds } from '../../../../schemas/permissions.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { MethodTable } from '../../../base/rpc/method-table.ts';
import type { Store } from '../../../base/store/store.ts';
import type { RemoteRecords } from '../../../features/changing/remotes/records.ts';
import type { Histories } from '../../../features/reading/browse/histories.ts';
import type { Reviews } from '../../../features/team/review/records.ts';
import type { Access } from '../../../model/access/access.ts';
import type { GuardedObjects } from '../../../model/access/guarded-objects.ts';
import type { ApiKeys } from '../../../model/accounts/api-keys.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { UserGroupRecord, UserGroups } from '../../../model/accounts/user-groups.ts';
import type { UserRecord, Users } from '../../../model/accounts/users.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { GroupRecord, RepoRecord } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { ApiError } from './errors.ts';

/** What Kallithea's methods read directly, beside the methods of ours that they call. */
export interface Services {
  settings: Settings;
  store: Store;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  userGroups: UserGroups;
  apiKeys: ApiKeys;
  defaults: AccessDefaults;
  guarded: GuardedObjects;
  access: Access;
  catalog: Catalog;
  tips: Tips;
  backends: Backends;
  histories: Histories;
}

interface Parts {
  services: Services;
  table: MethodTable<Caller>;
  remotes: RemoteRecords;
  reviews: Reviews;
}

type Step = [Method, Record<string, unknown>];

export const step = <M extends Method>(method: M, params: ParamsOf<M>): Step => [method, params];

export const doesNotExist = (kind: GuardedKind | 'user', ref: Ref): ApiError =>
  new ApiError(`${kind === 'user' ? kind : guardedKinds[kind]} \`${ref}\` does not exist`);

/** Our own lookups ignore case, and Kallithea's do not. */
export const isNamed = (ref: Ref, name: string | undefined): boolean =>
  typeof ref === 'number' || ref.normalize('NFC') === name?.normalize('NFC');

function exactly<Item extends { name: string }>(kind: GuardedKind, ref: Ref, found: Item | undefined): Item {
  if (found && isNamed(ref, found.name)) return found;
  throw doesNotExist(kind, ref);
}

/** What a method has to work with. It reads records directly, and changes them only through `rpc`. */
export class Call {
  readonly services: Services;
  readonly remotes: RemoteRecords;
  readonly reviews: Reviews;
  readonly caller: Caller;
  readonly me: UserRecord;
  readonly isAdmin: boolean;
  readonly #table: MethodTable<Caller>;

  constructor({ services, table, remotes, reviews }: Parts, caller: Caller) {
    this.services = services;
    this.remotes = remotes;
    this.reviews = reviews;
    this.caller = caller;
    this.me = signedIn(caller);
    this.isAdmin = services.access.isAdmin(caller);
    this.#table = table;
  }

  rpc<M extends Method>(method: M, params: ParamsOf<M>): Promise<ResultOf<M>> {
    return this.#table.call(method, params, this.caller);
  }

  /** Several of our methods for one of Kallithea's. A step with a bad value fails before any other has run. */
  async rpcInTurn(steps: Step[]): Promise<void> {
    const invalid = steps.filter(([method, params]) => !method.params.safeParse(params).success);
    for (const [method, params] of [...invalid, ...steps]) await this.rpc(method, params);
  }

  findUser(ref: Ref): UserRecord | undefined {
    const user = this.services.users.find(ref);
    return isNamed(ref, user?.username) ? user : undefined;
  }

  /** The caller if `ref` is absent. */
  user(ref: Ref | undefined): UserRecord {
    const user = ref === undefined ? this.me : this.findUser(ref);
    if (!user) throw doesNotExist('user', ref!);
    return user;
  }

  userIdIfGiven(ref: Ref | undefined): number | undefined {
    return ref === undefined ? undefined : this.user(ref).id;
  }

  userGroup(ref: Ref): UserGroupRecord {
    return exactly('userGroup', ref, this.services.userGroups.find(ref));
  }

  repo(ref: Ref): RepoRecord {
    return exactly('repo', ref, this.services.catalog.findRepo(ref));
  }

  repoGroup(ref: Ref): GroupRecord {
    return exactly('repoGroup', ref, this.services.catalog.findGroup(ref));
  }
}
