import type { Method, ParamsOf, ResultOf } from '../../../schemas/method.ts';
import type { View } from './objects.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { z } from 'zod';

/** One request to a repository that the caller may read. */
export interface RepoCall extends View {
  repo: RepoRecord;
  /** What the pattern has captured, decoded. */
  captured: string;
  query: URLSearchParams;
  body<Value>(shape: z.ZodType<Value>): Promise<Value>;
  /** Calls one of our own methods as the caller, with all of its checks. */
  rpc<M extends Method>(method: M, params: ParamsOf<M>): Promise<ResultOf<M>>;
  /** The page that `page` and `per_page` ask for. The reply gets the links to the others. */
  pageOf<Item>(all: readonly Item[]): Item[];
}

/** The method, a pattern for the path below the repository, and what answers. Undefined is an empty reply. */
export type Endpoint = [
  method: string,
  path: RegExp,
  answer: (call: RepoCall) => Promise<object | undefined> | object,
];

/** One after the other, since each may read a repository. */
export async function mapInTurn<Item, Result>(
  items: Item[],
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) results.push(await map(item));
  return results;
}
