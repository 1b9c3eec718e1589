import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { z } from 'zod';
import { filterResult } from '../../../../daemon/base/rpc/filter-result.ts';
import { sortPaced } from '../../../../daemon/base/system/pace.ts';
import { readJson } from '../../../../daemon/base/system/read-json.ts';
import { writeJson } from '../../../../daemon/base/system/write-json.ts';

const AWKWARD = 'a"\\,:]}[{ é😀\n\0';
const many = <Item>(length: number, make: (at: number) => Item) =>
  Array.from({ length }, (_, at) => make(at));

test('long JSON is written and read as JSON.stringify and JSON.parse would', async () => {
  const long = fc.oneof(
    fc.nat(40_000).map((count) => AWKWARD.repeat(count)),
    fc.nat(9000).map((count) => many(count, (at) => ({ [AWKWARD]: [at, null], absent: undefined }))),
    fc.nat(9000).map((count) => Object.fromEntries(many(count, (at) => [AWKWARD + at, at]))),
    fc.constantFrom(null, 1.5, '', [], {}),
  );
  const part = fc.oneof(long, fc.array(long, { maxLength: 3 }), fc.record({ [AWKWARD]: long, b: long }));
  const property = fc.asyncProperty(fc.array(part, { maxLength: 3 }), async (value) => {
    const json = JSON.stringify(value);
    const written = Buffer.concat(await writeJson(value));
    assert.ok(JSON.stringify(JSON.parse(written.toString())) === json);
    assert.ok(JSON.stringify(await readJson(Buffer.from(json))) === json);
  });
  await fc.assert(property, { numRuns: 15 });
});

test('JSON with the spaces of Python is read, and a Map is written as an object', async () => {
  const rows = many(20_000, (at) => `{"n": ${at}}`).join(', ');
  const json = `{"kind": "end", "value": [[${rows}], 1], "more": false}`;
  assert.deepEqual(await readJson(Buffer.from(json)), JSON.parse(json));
  const written = await writeJson({ none: new Map(), tags: new Map([['__proto__', 'x']]) });
  assert.equal(Buffer.concat(written).toString(), '{"none":{},"tags":{"__proto__":"x"}}');
});

test('a large result loses the fields that its schema does not name, and is checked', async () => {
  const inner = z.object({ rows: z.array(z.object({ n: z.int() })), note: z.string().optional() });
  const schema = z.object({ pages: z.array(inner).nullable() });
  const rows = many(10_000, (n) => ({ n, secret: 1 }));
  const value = { pages: [{ rows, secret: 2 }, { rows: [] }], secret: 3 };
  assert.deepEqual(await filterResult(schema, value), schema.parse(value));
  await assert.rejects(filterResult(schema, { pages: [{ rows: [...rows, { n: 'x' }] }] }), /expected number/);
});

test('a paced sort is stable, and lets other work in', async () => {
  const items = many(100_000, (at) => ({ key: (at * 7919) % 1000, at }));
  const order = (one, other) => one.key - other.key;
  let hasGivenWay = false;
  setImmediate(() => (hasGivenWay = true));
  const sorted = await sortPaced(items, order);
  assert.ok(hasGivenWay);
  assert.ok(items.toSorted(order).every((item, at) => item === sorted[at]));
});
