import { isDeepStrictEqual } from 'node:util';

/** Those of the wanted values that were given and differ from the record's. */
export function changesTo<Item extends object>(item: Item, wanted: NoInfer<Partial<Item>>): Partial<Item> {
  const differs = ([name, value]: [string, unknown]): boolean =>
    value !== undefined && !isDeepStrictEqual(value, item[name as keyof Item]);
  return Object.fromEntries(Object.entries(wanted).filter(differs)) as Partial<Item>;
}
