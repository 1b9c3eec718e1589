import type { ApiMethod } from './api/api-method.ts';
import type { Call } from './api/call.ts';
import { ApiError } from './api/errors.ts';
import { guard } from './api/guard.ts';
import { apiMethods } from './methods/index.ts';

const methodsByName = new Map(
  apiMethods.flatMap((method) => [method.name, ...(method.aliases ?? [])].map((name) => [name, method])),
);

/** Makes Kallithea's checks in Kallithea's order, and runs the method. */
export async function dispatch(call: Call, name: string, sent: Record<string, unknown>): Promise<unknown> {
  if (name.startsWith('_')) throw new ApiError('Method not allowed');
  const method = methodsByName.get(name);
  if (!method) throw new ApiError(`No such method: ${name}`);
  // Whatever writes calls one of our methods, which checks that.
  call.services.access.checkCaller(call.caller, { ...method, effect: 'read' });
  const given = matchSignature(method, sent);
  for (const rule of method.permission) if (!('param' in rule)) guard(call, rule, {});
  const args = readArguments(method, given);
  for (const rule of method.permission) if ('param' in rule) guard(call, rule, args);
  return await method.run(args, call);
}

function matchSignature(
  { required = {}, optional = {}, spellings = {} }: ApiMethod,
  sent: Record<string, unknown>,
): Map<string, unknown> {
  const given = new Map(Object.entries(sent));
  for (const [other, usual] of Object.entries(spellings)) {
    if (!given.has(other) || given.has(usual)) continue;
    given.set(usual, given.get(other));
    given.delete(other);
  }
  const missing = Object.keys(required).findLast((name) => !given.has(name));
  if (missing) throw new ApiError(`Missing non optional \`${missing}\` arg in JSON DATA`);
  const unknown = [...given.keys()].filter(
    (name) => !Object.hasOwn(required, name) && !Object.hasOwn(optional, name),
  );
  if (unknown.length > 0) throw new ApiError(`Unknown \`${unknown.join('`, `')}\` arg in JSON DATA`);
  return given;
}

function readArguments(
  { required = {}, optional = {}, nullMeans = {} }: ApiMethod,
  given: Map<string, unknown>,
): Record<string, unknown> {
  const args: Record<string, unknown> = {};
  for (const [name, value] of given) {
    if (required[name]) args[name] = required[name](value, name);
    else args[name] = value === null ? nullMeans[name] : optional[name]!(value, name);
  }
  return args;
}
