import type { z } from 'zod';
import { AppError } from '../../../schemas/errors.ts';
import type { Method, ParamsOf, ResultOf } from '../../../schemas/method.ts';
import { allMethods } from '../../../schemas/methods/index.ts';
import { discover } from '../../../schemas/methods/notifications.ts';
import type { Rule } from '../../../schemas/permissions.ts';
import { filterResult } from './filter-result.ts';
import { type OpenRpcDocument, openRpcDocument } from './openrpc.ts';

export type Handler<M extends Method, Caller> = (
  params: z.output<M['params']>,
  caller: Caller,
) => z.input<M['result']> | Promise<z.input<M['result']>>;

export interface MethodBinding<Caller> {
  method: Method;
  handler: Handler<Method, Caller>;
}

/** Each check throws the refusal. */
export interface Authorizer<Caller> {
  /** What the method asks of the kind of caller, whatever the parameters. */
  checkCaller(caller: Caller, method: Method): void;
  check(caller: Caller, rule: Rule, params: Record<string, unknown>): void;
}

/** Every envelope calls methods through here, so each call is validated, authorised and filtered alike. */
export class MethodTable<Caller> {
  readonly #bindings: Map<string, MethodBinding<Caller>>;
  readonly #access: Authorizer<Caller>;

  readonly #requireLeader: () => void;

  constructor(bindings: MethodBinding<Caller>[], access: Authorizer<Caller>, requireLeader = (): void => {}) {
    this.#requireLeader = requireLeader;
    let document: OpenRpcDocument | undefined;
    const all = [...bindings, { method: discover, handler: () => (document ??= openRpcDocument()) }];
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
    if (method.effect === 'write' || method.onLeader) this.#requireLeader();
    this.#access.checkCaller(caller, method);
    // Rules without a parameter go first: a stranger learns nothing from our validation.
    for (const rule of method.permission) if (!('param' in rule)) this.#access.check(caller, rule, {});
    const params = validate(method, given);
    for (const rule of method.permission) if ('param' in rule) this.#access.check(caller, rule, params);
    const result = await handler(params, caller);
    return (await filterResult(method.result, result)) as ResultOf<M>;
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
