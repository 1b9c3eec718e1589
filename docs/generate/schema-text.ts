import { type JsonSchema, NAMED_SCHEMAS } from '../../daemon/base/rpc/json-schemas.ts';
import { anchor, code, prose, table } from './markdown.ts';

export const typeHeading = (name: string): string => `Type ${name}`;

const alternatives = (schema: JsonSchema): JsonSchema[] | undefined =>
  schema.anyOf ?? schema.oneOf ?? schema.allOf;

export function typeOf(schema: JsonSchema): string {
  if (schema.$ref) {
    const name = schema.$ref.slice(NAMED_SCHEMAS.length);
    return `[${name}](${anchor(typeHeading(name))})`;
  }
  const choices = alternatives(schema);
  if (choices) return [...new Set(choices.map(typeOf))].join(' or ');
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return values.map((value) => code(JSON.stringify(value))).join(', ');
  if (schema.type === 'array') return `list of ${typeOf((schema.items ?? {}) as JsonSchema)}`;
  if (typeof schema.additionalProperties === 'object') return `map of ${typeOf(schema.additionalProperties)}`;
  return [schema.type ?? 'any'].flat().join(' or ');
}

function meaningOf(schema: JsonSchema): string {
  const { description, minimum, maximum } = schema;
  const notes = [
    description ?? alternatives(schema)?.find((choice) => choice.description)?.description,
    minimum !== undefined && maximum !== undefined && `From ${minimum} to ${maximum}.`,
    'default' in schema && `Default: ${code(JSON.stringify(schema.default))}.`,
  ];
  return prose(notes.filter(Boolean).join(' '));
}

/** A row for each field. Those of nested objects follow theirs, as `items[].name`. */
export function fieldRows(schema: JsonSchema, path = ''): string[][] {
  const choices = alternatives(schema);
  if (choices) return choices.flatMap((choice) => fieldRows(choice, path));
  if (schema.items) return fieldRows(schema.items as JsonSchema, `${path}[]`);
  return Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>).flatMap(([name, field]) => {
    const fullName = path === '' ? name : `${path}.${name}`;
    const mark = schema.required?.includes(name) ? '' : '?';
    return [[code(fullName + mark), typeOf(field), meaningOf(field)], ...fieldRows(field, fullName)];
  });
}

/** Empty if there are no fields. */
export function fieldTable(firstColumn: string, schema: JsonSchema): string {
  const rows = fieldRows(schema);
  return rows.length === 0 ? '' : table([firstColumn, 'Type', 'Meaning'], rows);
}
