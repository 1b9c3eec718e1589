import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { IdTable } from '../../../workers/pack/id-table.ts';
import { Pacer } from '../../../workers/pack/pacer.ts';
import { PAGE_BYTES, PageCache } from '../../../workers/pack/page-cache.ts';
import { Float64Column, PagedTable } from '../../../workers/pack/paged-table.ts';
import { listFiles, seededBytes, tempFolder } from '../../support/fixtures.ts';
import { seededRuns } from '../../support/fuzz.ts';

const folder = tempFolder();
const pacer = new Pacer(new Int32Array(1));

test('tables keep their rows through eviction, within the limit of their cache', () => {
  const step = fc.record({
    action: fc.oneof(
      { weight: 20, arbitrary: fc.constantFrom('set', 'get') },
      fc.constantFrom('clear', 'evict'),
    ),
    table: fc.nat(2),
    row: fc.nat(40).map((row) => row * 97),
    value: fc.double({ noNaN: true }),
  });
  const property = fc.asyncProperty(
    fc.constantFrom(4, 9, 200),
    fc.array(step, { minLength: 200, maxLength: 400 }),
    async (pages, steps) => {
      const cache = new PageCache(folder);
      cache.setLimit(pages * PAGE_BYTES);
      const tables = [8, 46, 1000].map((bytes) => new PagedTable(cache, bytes));
      const columns = tables.map((table) => new Float64Column(table));
      const models = tables.map(() => new Map<number, number>());
      for (const { action, table, row, value } of steps) {
        if (action === 'evict') await cache.evictAll(pacer);
        if (action === 'clear') [tables[table], models[table]].forEach((each) => each.clear());
        if (action === 'set') [columns[table], models[table]].forEach((each) => each.set(row, value));
        assert.ok(cache.view.byteLength <= (action === 'evict' ? 0 : pages * PAGE_BYTES));
        assert.equal(columns[table].get(row), models[table].get(row) ?? 0);
      }
      cache.close();
      assert.deepEqual(listFiles(folder), []);
    },
  );
  return fc.assert(property, seededRuns(40));
});

test('ids keep their rows while the table grows far beyond its memory', () => {
  const cache = new PageCache(folder);
  cache.setLimit(64 * PAGE_BYTES);
  const ids = new IdTable(cache, 20);
  const bytes = seededBytes('ids', 20 * 50_000);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  for (let pass = 0; pass < 2; pass++)
    for (let row = 0; row < 50_000; row++) assert.equal(ids.rowOf(view, 20 * row), row);
  assert.deepEqual([ids.count, ids.id(49_999)], [50_000, bytes.subarray(-20)]);
  cache.close();
});
