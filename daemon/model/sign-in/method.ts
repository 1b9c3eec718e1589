import { AppError } from '../../../schemas/errors.ts';
import type { SignInMethodName } from '../../../schemas/settings/sign-in.ts';
import type { HttpRequest } from '../../base/http/exchange.ts';

export type OutsideName = Exclude<SignInMethodName, 'internal'>;

/** A person, as an outside system knows them. What is absent is left as it is in their account. */
export interface Identity {
  method: OutsideName;
  /** The user name that they would like. It need be neither legal nor free. */
  username: string;
  /** All of what they sign in with, such as `ann@example.com`. */
  login: string;
  externName: string;
  /** The user name may be someone else's too, so only an account with this `externName` is theirs. */
  isNameShared?: boolean;
  email?: string | undefined;
  /** For a new account that has no `email`. */
  firstEmail?: string;
  firstName?: string | undefined;
  lastName?: string | undefined;
  groups?: string[] | undefined;
}

/** Hears what a method does, for an administrator who tries its settings. */
export type Note = (text: string) => undefined;

/** An external sign-in method. It throws an AppError if the other system fails, and gives `undefined` for a refusal. */
export interface SignInMethod {
  /** The password is never empty. */
  checkPassword?(login: string, password: string, note: Note): Promise<Identity | undefined>;
  /** Reads an identity that comes with each request. */
  recognize?(request: HttpRequest): Identity | undefined;
  /** Tries the settings without a user. */
  probe(note: Note): Promise<void>;
}

export function requireSettings<Values extends object>(
  values: Values,
  ...names: (keyof Values & string)[]
): void {
  const missing = names.find((name) => values[name] === '');
  if (missing) throw new AppError('invalid_input', `${missing} is not set`, { field: missing });
}

export const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' && value.trim() !== '' ? value.trim() : undefined;

/** `ann@example.com` and `EXAMPLE\ann` give `ann`. */
export const withoutRealm = (name: string): string => name.split('@')[0]!.split('\\').at(-1)!;
