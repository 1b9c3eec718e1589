// What would break a program that was written against an earlier OpenRPC document.

const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];

function alternatives(schema, named) {
  if (schema.$ref) return alternatives(named[schema.$ref.split('/').at(-1)], named);
  const several = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  if (several) return several.flatMap((each) => alternatives(each, named));
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}

const valuesOf = (schema) => schema.enum ?? ('const' in schema ? [schema.const] : undefined);

/** Where a value that `narrow` allows does not fit `wide`. Each is a schema and the named schemas of its document. */
function misfits(path: string, [narrow, narrowNames], [wide, wideNames], isInput: boolean): string[] {
  const inside = (step, one, other) => misfits(path + step, [one, narrowNames], [other, wideNames], isInput);

  function compare(one, other): string[] {
    if (other.type === undefined) return [];
    if (one.type !== other.type && !(one.type === 'integer' && other.type === 'number'))
      return [`${path}: type`];
    const found: string[] = [];
    if (isInput) {
      // A reply may gain values, and its bounds promise nothing.
      if (valuesOf(other) && !valuesOf(one)?.every((value) => valuesOf(other).includes(value)))
        found.push(`${path}: values`);
      for (const bound of LOWER_BOUNDS)
        if (other[bound] > (one[bound] ?? -Infinity)) found.push(`${path}: ${bound}`);
      for (const bound of UPPER_BOUNDS)
        if (other[bound] < (one[bound] ?? Infinity)) found.push(`${path}: ${bound}`);
      if (other.pattern && other.pattern !== one.pattern) found.push(`${path}: pattern`);
    }
    for (const name of other.required ?? [])
      if (!one.required?.includes(name)) found.push(`${path}.${name}: required`);
    for (const name of Object.keys((isInput ? one : other).properties ?? {})) {
      const [mine, theirs] = [one.properties?.[name], other.properties?.[name]];
      found.push(...(mine && theirs ? inside(`.${name}`, mine, theirs) : [`${path}.${name}: gone`]));
    }
    for (const part of ['items', 'additionalProperties'])
      if (one[part]?.constructor === Object && other[part]?.constructor === Object)
        found.push(...inside('[]', one[part], other[part]));
    return found;
  }

  return alternatives(narrow, narrowNames).flatMap((one) =>
    alternatives(wide, wideNames)
      .map((other) => compare(one, other))
      .reduce((best, found) => (found.length < best.length ? found : best)),
  );
}

const paramsOf = ({ params }) => ({
  type: 'object',
  properties: Object.fromEntries(params.map(({ name, schema }) => [name, schema])),
  required: params.filter(({ required }) => required).map(({ name }) => name),
});

export function breaks(before, now): string[] {
  const [oldNames, newNames] = [before.components.schemas, now.components.schemas];
  const output = (name, old, fresh) => misfits(name, [fresh, newNames], [old, oldNames], false);
  const each = (list, compare): string[] =>
    before[list].flatMap((old) => {
      const fresh = now[list].find(({ name }) => name === old.name);
      return fresh ? compare(old, fresh) : [`${old.name}: gone`];
    });
  const changedDefaults = (old, fresh) =>
    old.params
      .filter(
        ({ name, schema }) =>
          JSON.stringify(schema.default) !== JSON.stringify(paramsOf(fresh).properties[name]?.default),
      )
      .map(({ name }) => `${old.name}.${name}: default`);
  return [
    ...each('methods', (old, fresh) => [
      ...misfits(old.name, [paramsOf(old), oldNames], [paramsOf(fresh), newNames], true),
      ...changedDefaults(old, fresh),
      ...output(`${old.name} result`, old.result.schema, fresh.result.schema),
      ...fresh['x-permission']
        .filter((rule) => !old['x-permission'].includes(rule))
        .map((rule) => `${old.name}: needs ${rule}`),
    ]),
    ...['x-events', 'x-notifications'].flatMap((list) =>
      each(list, (old, fresh) => output(old.name, old.schema, fresh.schema)),
    ),
    ...Object.entries<any>(before.components.errors)
      .filter(([name, { code }]) => now.components.errors[name]?.code !== code)
      .map(([name]) => `error ${name}: code`),
  ];
}
