// Two kinds of caller have less than their user: a key with a scope, and a session that still lacks a second factor.
import { AppError } from '../../../schemas/errors.ts';
import { type Method, takesScopedKeys } from '../../../schemas/method.ts';
import type { Caller } from '../accounts/caller.ts';
import type { Rule } from '../../../schemas/permissions.ts';

export type MethodTerms = Pick<Method, 'effect' | 'permission' | 'scopedKeys' | 'beforeSecondFactor'>;

/** What to tell a limited caller who asks for more. Undefined for any other caller. */
export function limitOf({ key, session }: Caller): string | undefined {
  if (session?.lacksSecondFactor) return 'this server demands a second factor; set one up first';
  return key?.scope && 'this key is limited to working in repositories, and may do nothing else';
}

export function refuseLimited(caller: Caller): void {
  const limit = limitOf(caller);
  if (limit) throw new AppError('forbidden', limit);
}

export const isReadOnlyKey = ({ key }: Caller): boolean => (key?.scope?.access ?? 'write') !== 'write';

/** For a rule with `orStatusKey`, a key for build results counts as one that writes, as far as its user may. */
export function callerForRule(rule: Rule, caller: Caller): Caller {
  const { key } = caller;
  return 'orStatusKey' in rule && key?.scope?.access === 'status'
    ? { ...caller, key: { ...key, scope: { ...key.scope, access: 'write' } } }
    : caller;
}

/** A limited caller gets no method but those that are declared for it. */
export function checkLimits(caller: Caller, method: MethodTerms): void {
  if (method.permission[0].needs === 'nothing') return;
  if (!(caller.key?.scope ? takesScopedKeys(method) : method.beforeSecondFactor)) refuseLimited(caller);
  if (
    method.effect === 'write' &&
    method.permission.some((rule) => isReadOnlyKey(callerForRule(rule, caller)))
  )
    throw new AppError('forbidden', 'this key may not write');
}

/** The subject of a sentence about access, so that a limit of the key is not taken for one of its user. */
export function callerWords({ user, key }: Caller): string {
  if (key?.kind === 'deploy') return `\`${user!.username}\``;
  return `${key?.scope ? 'this key of ' : ''}user \`${user?.username ?? 'anonymous'}\``;
}
