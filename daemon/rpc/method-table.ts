import type { z } from 'zod';
import { AppError } from '../../schemas/errors.ts';
import type { Method, ParamsOf, ResultOf } from '../../schemas/method.ts';
import { allMethods } from '../../schemas/methods/index.ts';
import { discover } from '../../schemas/methods/notifications.ts';
import { type Access, signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import { type OpenRpcDocument, openRpcDocument } from './openrpc.ts';

type Handler<M extends Method> = (
  params: z.output<M['params']>,
  caller: Caller,
) => z.input<M['result']> | Promise<z.input<M['result']>>;

export interface Binding {
  method: Method;
  handler: Handler<Method>;
}

export function bind<M extends Method>(method: M, handler: Handler<M>): Binding {
  return { method, handler: handler as Handler<Method> };
}

/** Every envelope calls methods through here, so each call is validated, authorised and filtered alike. */
export class MethodTable {
  readonly #bindings: Map<string, Binding>;
  readonly #access: Access;

  constructor(bindings: Binding[], access: Access) {
    let document: OpenRpcDocument | undefined;
    const all = [...bindings, bind(discover, () => (document ??= openRpcDocument()))];
    this.#bindings = new Map(all.map((binding) => [binding.method.name, binding]));
    this.#access = access;
    if (this.#bindings.size < all.length) throw new Error('two methods have the same name');
    const unbound = allMethods.find(({ name }) => !this.#bindings.has(name));
    if (unbound) throw new Error(`method ${unbound.name} has no handler`);
  }

  find(name: string): Method | undefined {
    return this.#bindings.get(name)?.method;
  }

  /** `handler` stands in for the bound one, under the same checks. */
  async call<M extends Method>(
    method: M,
    given: ParamsOf<M>,
    caller: Caller,
    handler = this.#bindings.get(method.name)!.handler,
  ): Promise<ResultOf<M>> {
    // Anonymous visitors may get write for their pushes, but they change nothing else.
    if (method.effect === 'write' && method.permission[0].needs !== 'nothing') signedIn(caller);
    // Rules without a parameter go first: a stranger learns nothing from our validation.
    for (const rule of method.permission) if (!('param' in rule)) this.#access.check(caller, rule, {});
    const params = validate(method, given);
    for (const rule of method.permission) if ('param' in rule) this.#access.check(caller, rule, params);
    const result = await handler(params, caller);
    return method.result.parse(result) as ResultOf<M>;
  }
}

function validate(method: Method, given: unknown): Record<string, unknown> {
  const parsed = method.params.safeParse(given, {
    error: (issue) => (issue.input === undefined ? 'is required' : undefined),
  });
  if (parsed.success) return parsed.data;
  const issue =
    parsed.error.issues.find(({ code }) => code === 'unrecognized_keys') ?? parsed.error.issues[0]!;
  if (issue.code === 'unrecognized_keys' && issue.path.length === 0) {
    const known = Object.keys(method.params.shape).join(', ') || 'none';
    const message = `${method.name} has no parameter \`${issue.keys[0]}\`; it takes: ${known}`;
    throw new AppError('invalid_input', message, { field: issue.keys[0] });
  }
  const field = issue.path.join('.') || 'params';
  throw new AppError('invalid_input', `${field}: ${issue.message}`, { field });
}
