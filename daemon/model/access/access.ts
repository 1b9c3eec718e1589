import { AppError } from '../../../schemas/errors.ts';
import { type JournalEntry, readersEvents } from '../../../schemas/events/index.ts';
import type { Page } from '../../../schemas/method.ts';
import type { Ref } from '../../../schemas/names.ts';
import { foldName, parentOf } from '../../../schemas/paths.ts';
import {
  atLeast,
  type GuardedKind,
  guardedKinds,
  type Level,
  type Right,
  rightMeanings,
  type Rights,
  type Rule,
} from '../../../schemas/permissions.ts';
import type { Collection } from '../../base/store/collection.ts';
import { accountOf, type Caller, signedIn } from '../accounts/caller.ts';
import type { Scope } from '../accounts/key-records.ts';
import type { UserGroupRecord, UserGroups } from '../accounts/user-groups.ts';
import type { UserRecord, Users } from '../accounts/users.ts';
import { audienceFilter, audiencePrefixes, type Listing } from '../permissions/audience.ts';
import type { AccessDefaults } from '../permissions/defaults.ts';
import { decide, decideRight, type Guarded, type Principal } from '../permissions/levels.ts';
import { allowsAddress } from '../permissions/networks.ts';
import type { Reach } from '../permissions/scope.ts';
import type { Catalog } from '../repos/catalog.ts';
import type { RepoRecord } from '../repos/records.ts';
import type { SiteSettings } from '../site/site-settings.ts';
import type { GuardedObjects, GuardedRecord } from './guarded-objects.ts';
import {
  callerWords,
  checkLimits,
  limitOf,
  refuseLimited,
  callerForRule,
  type MethodTerms,
} from './limited-callers.ts';

interface Parts {
  users: Users;
  userGroups: UserGroups;
  catalog: Catalog;
  guarded: GuardedObjects;
  defaults: AccessDefaults;
  site: SiteSettings;
}

const forbidden = (message: string, field?: string): AppError =>
  new AppError('forbidden', message, { field });

/** Applies the permission function to callers and stored objects, for every way in. */
export class Access {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  decide(object: Guarded, caller: Caller): ReturnType<typeof decide> {
    return decide(object, this.#principalOf(caller), this.#parts.site.current.permission_rule);
  }

  /** For a member of this user group and of no other, who has no grant of their own. */
  decideForMember(object: Guarded, groupId: number): ReturnType<typeof decide> {
    const member: Principal = { kind: 'user', id: 0, admin: false, groupIds: [groupId] };
    return decide(object, member, this.#parts.site.current.permission_rule);
  }

  levelOn(object: Guarded, caller: Caller): Level {
    return this.decide(object, caller).decisive.level;
  }

  /** Whether the caller is signed in, or let in without. */
  admits(caller: Caller): boolean {
    return this.#principalOf(caller).kind !== 'shutOut';
  }

  /** Whether the caller may act as an administrator. Ask this, and never the user's flag: a key may be limited. */
  isAdmin(caller: Caller): boolean {
    return caller.user?.admin === true && limitOf(caller) === undefined;
  }

  rightsOf(caller: Caller): Rights {
    const { user } = caller;
    if (!user || limitOf(caller)) return { createRepo: false, fork: false, createUserGroup: false };
    const groups = this.#activeGroups(user).map(({ rights }) => rights);
    const sources = { own: user.rights, groups, everyone: this.#parts.defaults.current.rights };
    const has = (right: Right): boolean =>
      user.admin || decideRight(right, sources, this.#parts.site.current.permission_rule);
    return { createRepo: has('createRepo'), fork: has('fork'), createUserGroup: has('createUserGroup') };
  }

  /** A page of the objects on which the caller has at least `needed`. */
  page<Item extends GuardedRecord>(
    records: Pick<Collection<Item, 'audience'>, 'page'>,
    caller: Caller,
    listing: Listing & { where?: (item: Item) => boolean },
    needed: Level = 'read',
  ): Page<Item> {
    const principal = this.#principalOf(caller);
    const rule = this.#parts.site.current.permission_rule;
    return records.page({
      ...listing,
      index: 'audience',
      prefixes: audiencePrefixes(principal, listing),
      whereKey: audienceFilter(principal),
      where: (item) =>
        (listing.where?.(item) ?? true) && atLeast(decide(item, principal, rule).decisive.level, needed),
    });
  }

  requireRepo(caller: Caller, repo: RepoRecord | undefined, named: Ref, needed: Level): RepoRecord {
    return this.#require(caller, 'repo', repo, named, needed);
  }

  /** The event as the caller may see it now, or undefined. Addresses are for administrators. */
  view(caller: Caller, stored: JournalEntry): JournalEntry | undefined {
    const entry = !stored.actor && stored.address ? { ...stored, isAnonymous: true } : stored;
    const { user } = caller;
    if (this.isAdmin(caller)) return entry;
    const isLimited = limitOf(caller) !== undefined;
    // A key sees why its pushes failed, and nothing else of what its user has done.
    const isOwn =
      user !== undefined && entry.actor?.id === user.id && (!isLimited || entry.type === 'push.failed');
    const { kind, id } = entry.subject;
    // User groups name their members, so they are only for those who have signed in.
    if (kind === 'userGroup' && !user) return undefined;
    const object =
      kind === 'server' || kind === 'user' ? undefined : this.#parts.guarded[kind].records.get(id);
    const needed = isOwn || readersEvents.has(entry.type) ? 'read' : 'admin';
    const visible = object
      ? atLeast(this.levelOn(object, caller), needed)
      : !isLimited && (isOwn || (kind === 'user' && id === user?.id));
    if (!visible) return undefined;
    return isOwn ? entry : { ...entry, address: null, data: this.#dataFor(caller, entry) };
  }

  /** A fork that was open when it was made may be closed by now. */
  #dataFor(caller: Caller, { type, data }: JournalEntry): JournalEntry['data'] {
    if (type !== 'repo.forked' || typeof data['fork'] !== 'string') return data;
    const fork = this.#parts.catalog.findByAddress(data['fork'])?.repo;
    return fork && this.levelOn(fork, caller) !== 'none' ? data : { ...data, fork: null };
  }

  /** Anonymous visitors may get write for their pushes, but they change nothing else. */
  checkCaller(caller: Caller, method: MethodTerms): void {
    if (method.effect === 'write' && method.permission[0].needs !== 'nothing') signedIn(caller);
    checkLimits(caller, method);
  }

  /** Throws unless the rule holds for these validated parameters. */
  check(caller: Caller, rule: Rule, params: Record<string, unknown>): void {
    if (rule.needs === 'nothing' || (rule.needs === 'visit' && this.admits(caller))) return;
    const value = ('param' in rule ? (params[rule.param] ?? undefined) : undefined) as Ref | undefined;
    if ('level' in rule) {
      if (value === undefined) return;
      this.#require(
        callerForRule(rule, caller),
        rule.needs,
        this.#parts.guarded[rule.needs].find(value),
        value,
        rule.level,
        rule.param,
      );
      return;
    }
    const user = accountOf(caller);
    if (this.isAdmin(caller)) return;
    switch (rule.needs) {
      case 'visit':
      case 'signIn':
        return;
      case 'admin':
        refuseLimited(caller);
        throw forbidden('only administrators may do this');
      case 'right':
        return this.#checkRight(caller, rule.right);
      case 'adminToSet':
        if (value === undefined) return;
        throw forbidden(`only administrators may set \`${rule.param}\``, rule.param);
      case 'self':
        if (value === undefined || this.#parts.users.find(value)?.id === user.id) return;
        throw forbidden('only administrators may do this for another user');
      case 'repoPlace':
      case 'repoGroupPlace':
        return this.checkPlace(
          caller,
          rule.needs === 'repoPlace' ? 'repo' : 'repoGroup',
          String(value),
          rule.param,
        );
    }
  }

  /** A repository takes write on its group. Making a group, on the way or not, takes admin on the nearest one. */
  checkPlace(caller: Caller, kind: 'repo' | 'repoGroup', name: string, field = 'name'): void {
    signedIn(caller);
    refuseLimited(caller);
    if (this.isAdmin(caller)) return;
    const { catalog } = this.#parts;
    const parent = parentOf(name);
    if (parent === '' && kind === 'repo') return this.#checkRight(caller, 'createRepo', field);
    if (parent === '') throw forbidden('only administrators may create top-level groups', field);
    const nearest = catalog.nearestGroup(parent);
    const needed = kind === 'repo' && catalog.findGroup(parent) ? 'write' : 'admin';
    if (nearest && atLeast(this.levelOn(nearest, caller), needed)) return;
    throw forbidden(`no permission to create a ${guardedKinds[kind]} in \`${parent}\``, field);
  }

  #checkRight(caller: Caller, right: Right, field?: string): void {
    if (!this.rightsOf(caller)[right]) throw forbidden(`no permission to ${rightMeanings[right]}`, field);
  }

  /** An object that the caller may not read gets the same answer as one that does not exist. */
  #require<Item extends GuardedRecord>(
    caller: Caller,
    kind: GuardedKind,
    object: Item | undefined,
    named: Ref,
    needed: Level,
    field?: string,
  ): Item {
    const level = object ? this.levelOn(object, caller) : 'none';
    if (object && atLeast(level, needed)) return object;
    signedIn(caller);
    if (caller.session) refuseLimited(caller);
    if (level === 'none')
      throw new AppError('not_found', `${guardedKinds[kind]} \`${named}\` does not exist`, { field });
    throw forbidden(`${callerWords(caller)} has no ${needed} access to \`${object!.name}\``, field);
  }

  #principalOf({ user, address, key, session }: Caller): Principal {
    if (!user) {
      const { anonymous, networks } = this.#parts.defaults.current;
      return { kind: anonymous && allowsAddress(networks, address) ? 'anonymous' : 'shutOut' };
    }
    if (!user.active || session?.lacksSecondFactor) return { kind: 'shutOut' };
    const reach = key?.scope && this.#reachOf(key.scope);
    if (key?.kind === 'deploy') return { kind: 'deployKey', reach: reach! };
    return {
      kind: 'user',
      id: user.id,
      admin: user.admin,
      groupIds: this.#activeGroups(user).map(({ id }) => id),
      reach,
    };
  }

  #reachOf({ within, access }: Scope): Reach {
    const paths = within && this.#parts.catalog.namesOf(within).map(foldName);
    return { paths, level: access === 'write' ? 'write' : 'read' };
  }

  #activeGroups(user: UserRecord): UserGroupRecord[] {
    return this.#parts.userGroups.of(user).filter(({ active }) => active);
  }
}
