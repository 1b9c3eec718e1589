import { z } from 'zod';
import type { Rule } from './permissions.ts';

/** One RPC method. Its declaration drives validation, authorisation, the UI's types and the reference. */
export interface Method<Params extends z.ZodObject = z.ZodObject, Result extends z.ZodType = z.ZodType> {
  name: string;
  summary: string;
  effect: 'read' | 'write';
  /** Every rule must hold. */
  permission: readonly [Rule, ...Rule[]];
  /** Whether keys with a scope may call it, where `takesScopedKeys` would say otherwise. */
  scopedKeys?: boolean;
  /** A user may call it before they have the second factor that the site demands. */
  beforeSecondFactor?: true;
  /** It reads what only a cluster's leader knows, such as running work. Methods that write always run there. */
  onLeader?: true;
  params: Params;
  /** Fields that it does not name never leave the daemon. */
  result: Result;
}

export type ParamsOf<M extends Method> = z.input<M['params']>;
export type ResultOf<M extends Method> = z.output<M['result']>;

export function method<Name extends string, Shape extends z.ZodRawShape, Result extends z.ZodType>(
  name: Name,
  spec: Pick<Method, 'summary' | 'effect' | 'scopedKeys' | 'beforeSecondFactor' | 'onLeader'> & {
    permission: readonly [Rule<NoInfer<keyof Shape & string>>, ...Rule<NoInfer<keyof Shape & string>>[]];
    params: Shape;
    result: Result;
  },
): Method<z.ZodObject<Shape, z.core.$strict>, Result> & { name: Name } {
  return { name, ...spec, params: z.strictObject(spec.params) };
}

/** Keys with a scope get the methods that read or write one repository, and those that are open to anyone. */
export function takesScopedKeys({
  scopedKeys,
  permission,
}: Pick<Method, 'scopedKeys' | 'permission'>): boolean {
  const asksMore = (rule: Rule): boolean =>
    'level' in rule ? rule.level === 'admin' : !['visit', 'signIn', 'self'].includes(rule.needs);
  const isOnRepo = permission.some(({ needs }) => needs === 'repo') && !permission.some(asksMore);
  return scopedKeys ?? (isOnRepo || permission[0].needs === 'nothing');
}

export const Time = z.number().describe('Unix milliseconds.');

export const paging = {
  limit: z.int().min(1).max(1000).default(100).describe('Most items to return.'),
  after: z.string().max(4096).optional().describe('The `next` of the page before.'),
};

export const query = z.string().max(200).optional().describe('Keeps only the names that hold this text.');

/** The result of a method that has nothing to report. */
export const Done = z.object({});

export const warning = z
  .string()
  .optional()
  .describe('Why the change, which was stored, does less than it seems to.');

export interface Paging {
  limit: number;
  after?: string | undefined;
}

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({ items: z.array(item), next: z.string().nullable().describe('Null on the last page.') });
}
