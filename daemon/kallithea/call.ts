import type { Method, ParamsOf, ResultOf } from '../../schemas/method.ts';
import type { Ref } from '../../schemas/names.ts';
import { type GuardedKind, guardedKinds } from '../../schemas/permissions.ts';
import { signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { UserGroupRecord } from '../accounts/user-groups.ts';
import type { UserRecord } from '../accounts/users.ts';
import type { Browsing } from '../browse/browsing.ts';
import type { RemoteRecords } from '../remotes/records.ts';
import type { GroupRecord, RepoRecord } from '../repos/records.ts';
import type { Reviews } from '../review/records.ts';
import type { MethodTable } from '../rpc/method-table.ts';
import { ApiError } from './errors.ts';

interface Parts {
  core: Browsing;
  table: MethodTable;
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
  readonly core: Browsing;
  readonly remotes: RemoteRecords;
  readonly reviews: Reviews;
  readonly caller: Caller;
  readonly me: UserRecord;
  readonly #table: MethodTable;

  constructor({ core, table, remotes, reviews }: Parts, caller: Caller) {
    this.core = core;
    this.remotes = remotes;
    this.reviews = reviews;
    this.caller = caller;
    this.me = signedIn(caller);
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
    const user = this.core.users.find(ref);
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
    return exactly('userGroup', ref, this.core.userGroups.find(ref));
  }

  repo(ref: Ref): RepoRecord {
    return exactly('repo', ref, this.core.catalog.findRepo(ref));
  }

  repoGroup(ref: Ref): GroupRecord {
    return exactly('repoGroup', ref, this.core.catalog.findGroup(ref));
  }
}
