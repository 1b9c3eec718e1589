import { msg } from '@lit/localize';
import type { RepoType } from '../../schemas/history.ts';
import type { GuardedKind, Level, Right } from '../../schemas/permissions.ts';

// Functions and not constants, so that `msg` runs once the language has loaded.

export const levelNames = (): Record<Level, string> => ({
  none: msg('None'),
  read: msg('Read'),
  write: msg('Write'),
  admin: msg('Admin'),
});

export const systemNames = (): Record<RepoType, string> => ({ git: msg('Git'), hg: msg('Mercurial') });

export const kindNames = (): Record<GuardedKind, string> => ({
  repo: msg('Repositories'),
  repoGroup: msg('Repository groups'),
  userGroup: msg('User groups'),
});

export const rightNames = (): Record<Right, string> => ({
  createRepo: msg('Create top-level repositories'),
  fork: msg('Fork repositories'),
  createUserGroup: msg('Create user groups'),
});

/** Each system's own words for a text. */
export const worded = <Text>({ type }: { type?: RepoType }, git: Text, hg: Text): Text =>
  type === 'git' ? git : hg;
