import { AppError } from '../../schemas/errors.ts';
import { parentOf, type Ref } from '../../schemas/names.ts';
import { atLeast, type Level, type Rule } from '../../schemas/permissions.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { UserRecord, Users } from '../accounts/users.ts';
import type { Catalog, RepoRecord } from '../repos/catalog.ts';
import { type Guarded, levelOn } from './levels.ts';

export function signedIn({ user }: Caller): UserRecord {
  if (!user) throw new AppError('unauthenticated', 'sign in first');
  return user;
}

/** Applies the permission function to callers and stored objects, for every way in. */
export class Access {
  readonly #users: Users;
  readonly #catalog: Catalog;

  constructor(users: Users, catalog: Catalog) {
    this.#users = users;
    this.#catalog = catalog;
  }

  levelOn(object: Guarded, caller: Caller): Level {
    return levelOn(object, caller.user ?? { anonymousAllowed: this.#users.allowsAnonymous });
  }

  /** A repository that the caller may not read gets the same answer as one that does not exist. */
  requireRepo(caller: Caller, repo: RepoRecord | undefined, named: Ref, needed: Level): RepoRecord {
    const level = repo ? this.levelOn(repo, caller) : 'none';
    if (repo && atLeast(level, needed)) return repo;
    const { username } = signedIn(caller);
    if (level === 'none') throw new AppError('not_found', `repository \`${named}\` does not exist`);
    throw new AppError('forbidden', `user \`${username}\` has no ${needed} access to \`${named}\``);
  }

  /** Throws unless the rule holds for these validated parameters. */
  check(caller: Caller, rule: Rule, params: Record<string, unknown>): void {
    if (rule.needs === 'nothing') return;
    const value = ('param' in rule ? params[rule.param] : undefined) as Ref | undefined;
    if (rule.needs === 'repo') {
      if (value !== undefined) this.requireRepo(caller, this.#catalog.findRepo(value), value, rule.level);
      return;
    }
    const user = signedIn(caller);
    if (user.admin) return;
    switch (rule.needs) {
      case 'signIn':
        return;
      case 'admin':
        throw new AppError('forbidden', 'only administrators may do this');
      case 'adminToSet':
        if (value === undefined) return;
        throw new AppError('forbidden', `only administrators may set \`${rule.param}\``, {
          field: rule.param,
        });
      case 'self':
        if (value === undefined || this.#users.find(value)?.id === user.id) return;
        throw new AppError('forbidden', 'only administrators may do this for another user');
      case 'repoPlace':
        return this.#checkRepoPlace(caller, String(value), rule.param);
    }
  }

  /** Takes write on the parent group; where groups must be made first, admin on the nearest one. */
  #checkRepoPlace(caller: Caller, name: string, field: string): void {
    const parent = parentOf(name);
    if (parent === '') return;
    const nearest = this.#catalog.nearestGroup(parent);
    const needed = this.#catalog.findGroup(parent) ? 'write' : 'admin';
    if (nearest && atLeast(this.levelOn(nearest, caller), needed)) return;
    throw new AppError('forbidden', `no permission to create a repository in \`${parent}\``, { field });
  }
}
