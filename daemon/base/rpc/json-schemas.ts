import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export const NAMED_SCHEMAS = '#/components/schemas/';

/** Turns zod schemas into JSON Schema draft 7, and gathers those that have an `id`. */
export class JsonSchemas {
  readonly named: Record<string, JsonSchema> = {};

  /** What a reply holds. Later versions may add fields, so objects are left open. */
  output(schema: z.ZodType): JsonSchema {
    return this.#convert(schema, 'output');
  }

  /** What a request may hold. Named schemas are written out, since they differ from a reply's. */
  input(schema: z.ZodType): JsonSchema {
    return this.#convert(schema, 'input');
  }

  #convert(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
    // Wrapped, so that a named schema at the top becomes a reference like any other.
    const whole = z.toJSONSchema(z.object({ schema }), { target: 'draft-7', io });
    const definitions = (whole['definitions'] ?? {}) as Record<string, JsonSchema>;
    const tidy = (node: unknown): JsonSchema =>
      JSON.parse(JSON.stringify(node), (key, value: unknown) => {
        if (Math.abs(typeof value === 'number' ? value : 0) === Number.MAX_SAFE_INTEGER) return undefined;
        if (io === 'output' && key === 'additionalProperties' && value === false) return undefined;
        const name = (value as JsonSchema | null)?.$ref?.split('/').at(-1);
        if (name === undefined) return value;
        const { $ref: _, ...rest } = value as JsonSchema;
        if (io === 'input') return { ...tidy(definitions[name]), ...rest };
        return { ...rest, $ref: NAMED_SCHEMAS + name };
      }) as JsonSchema;
    if (io === 'output') Object.assign(this.named, tidy(definitions));
    return tidy(whole.properties?.['schema']);
  }
}
