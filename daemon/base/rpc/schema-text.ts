// Describes JSON schemas to people, for the API reference and for `faliro call --help`.
import { type JsonSchema, NAMED_SCHEMAS } from './json-schemas.ts';

/** How the parts of a description are written. */
export interface Markup {
  code(text: string): string;
  prose(text: string): string;
  /** Refers to one of the OpenRPC document's named schemas. */
  named(name: string): string;
}

export type FieldRow = [name: string, type: string, meaning: string];

const alternatives = (schema: JsonSchema): JsonSchema[] | undefined =>
  schema.anyOf ?? schema.oneOf ?? schema.allOf;

export function typeOf(schema: JsonSchema, markup: Markup): string {
  const inner = (part: JsonSchema): string => typeOf(part, markup);
  if (schema.$ref) return markup.named(schema.$ref.slice(NAMED_SCHEMAS.length));
  const choices = alternatives(schema);
  if (choices) return [...new Set(choices.map(inner))].join(' or ');
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return values.map((value) => markup.code(JSON.stringify(value))).join(', ');
  if (schema.type === 'array') return `list of ${inner((schema.items ?? {}) as JsonSchema)}`;
  if (typeof schema.additionalProperties === 'object') return `map of ${inner(schema.additionalProperties)}`;
  return [schema.type ?? 'any'].flat().join(' or ');
}

function meaningOf(schema: JsonSchema, markup: Markup): string {
  const { description, minimum, maximum } = schema;
  const notes = [
    description ?? alternatives(schema)?.find((choice) => choice.description)?.description,
    minimum !== undefined && maximum !== undefined && `From ${minimum} to ${maximum}.`,
    'default' in schema && `Default: ${markup.code(JSON.stringify(schema.default))}.`,
  ];
  return markup.prose(notes.filter(Boolean).join(' '));
}

/** A row for each field. Those of nested objects follow theirs, as `items[].name`. */
export function fieldRows(schema: JsonSchema, markup: Markup, path = ''): FieldRow[] {
  const choices = alternatives(schema);
  if (choices) return choices.flatMap((choice) => fieldRows(choice, markup, path));
  if (schema.items) return fieldRows(schema.items as JsonSchema, markup, `${path}[]`);
  return Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>).flatMap(([name, field]) => {
    const fullName = path === '' ? name : `${path}.${name}`;
    const mark = schema.required?.includes(name) ? '' : '?';
    const row: FieldRow = [markup.code(fullName + mark), typeOf(field, markup), meaningOf(field, markup)];
    return [row, ...fieldRows(field, markup, fullName)];
  });
}
