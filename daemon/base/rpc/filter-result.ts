import { z } from 'zod';
import { giveWay, isSliceOver } from '../system/pace.ts';
import { isObject } from '../system/parse-json.ts';
import { isLight, lightGroups } from '../system/write-json.ts';

/** Does what `schema.parse` does, and takes a large value apart so that it causes no long pause. */
export async function filterResult(schema: z.core.$ZodType, value: unknown): Promise<unknown> {
  // A check needs the whole value.
  if (isLight(value) || schema._zod.def.checks?.length) return z.parse(schema, value);
  if (schema instanceof z.ZodNullable || schema instanceof z.ZodOptional)
    return filterResult(schema.unwrap(), value);
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    const items: unknown[] = [];
    for (const group of lightGroups(value)) {
      if (group.length === 1) items.push(await filterResult(schema.element, group[0]));
      else items.push(...schema.parse(group));
      if (isSliceOver()) await giveWay();
    }
    return items;
  }
  if (schema instanceof z.ZodObject && !schema.def.catchall && isObject(value)) {
    const fields: Record<string, unknown> = {};
    for (const [name, field] of Object.entries<z.core.$ZodType>(schema.shape)) {
      const kept = await filterResult(field, value[name]);
      if (kept !== undefined) fields[name] = kept;
    }
    return fields;
  }
  return z.parse(schema, value);
}
