import type { GuardedKind, Rule } from '../../../../schemas/permissions.ts';
import type { Reader } from './arguments.ts';
import type { Call } from './call.ts';

type Readers = Record<string, Reader>;
export type Read<Shape extends Readers> = { [Name in keyof Shape]: ReturnType<Shape[Name]> };

/** Those of our permission rules for which Kallithea has an error text. Every caller is signed in. */
export type ApiRule<Arg extends string = string> = Rule<Arg> & {
  needs: 'signIn' | 'admin' | 'right' | 'adminToSet' | 'self' | 'repoPlace' | GuardedKind;
  /** The error for a caller without the level, in place of "does not exist". The name, as it was given, is appended. */
  refusal?: string;
};

interface Spec<Required extends Readers, Optional extends Readers, Arg extends string> {
  /** Other names of the method. */
  aliases?: string[];
  /** In the order of Kallithea's signature, which decides the one that an error names. */
  required?: Required;
  /** Null counts as absent, unless `nullMeans` has a value for it. */
  optional?: Optional;
  nullMeans?: Partial<Record<Arg, unknown>>;
  /** Other spellings of arguments, each with the one that it stands for. */
  spellings?: Record<string, Arg>;
  /** Every rule must hold; the first that does not is the answer. */
  permission: readonly [ApiRule<Arg>, ...ApiRule<Arg>[]];
  /** As for our own methods. */
  scopedKeys?: boolean;
  run(args: Read<Required> & Partial<Read<Optional>>, call: Call): unknown;
}

/** One method of Kallithea's API. */
export interface ApiMethod extends Spec<Readers, Readers, string> {
  name: string;
}

export function apiMethod<Required extends Readers = {}, Optional extends Readers = {}>(
  name: string,
  spec: Spec<Required, Optional, NoInfer<(keyof Required | keyof Optional) & string>>,
): ApiMethod {
  return { name, ...spec };
}

export const adminOnly = [{ needs: 'admin' }] as const;
export const anyUser = [{ needs: 'signIn' }] as const;
export const selfOnly = { needs: 'self', param: 'userid' } as const;
export const adminSetsOwner = { needs: 'adminToSet', param: 'owner' } as const;
export const repoRead = { needs: 'repo', param: 'repoid', level: 'read' } as const;
export const repoWrite = { ...repoRead, level: 'write' } as const;
export const repoAdmin = { ...repoRead, level: 'admin' } as const;
export const userGroupRead = { needs: 'userGroup', param: 'usergroupid', level: 'read' } as const;

/** The manual's spelling, beside that of version 0.7. */
export const userGroupSpellings = { usersgroupid: 'usergroupid' } as const;

export const success = (msg: string): { msg: string; success: true } => ({ msg, success: true });
