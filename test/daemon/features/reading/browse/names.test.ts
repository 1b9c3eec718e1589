import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { fromExact, toExact, toShown } from '../../../../../daemon/features/reading/browse/names.ts';
import { matchCost } from '../../../../../daemon/features/reading/browse/path-match.ts';
import { webAddressOf } from '../../../../../daemon/features/reading/browse/subrepos.ts';

const asBytes = (text) => Buffer.from(text).toString('latin1');

test('any bytes survive their exact form, through a URL too', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }).map((bytes) => Buffer.from(bytes).toString('latin1')),
    fc.constantFrom('/', 'é', '日本', '\u{10fee9}', '\u{10fe41}').map(asBytes),
  );
  const survives = (pieces) => {
    const bytes = pieces.join('');
    assert.equal(fromExact(decodeURIComponent(encodeURIComponent(toExact(bytes)))), bytes);
  };
  fc.assert(fc.property(fc.array(piece), survives), { seed: 5, numRuns: 2000 });
  assert.equal(toExact(asBytes('docs/über')), 'docs/über');
});

test('names are decoded by the configured encodings in turn', () => {
  const cyrillic = '\xcf\xf0\xe8\xe2\xe5\xf2';
  assert.equal(toShown(cyrillic, ['utf-8', 'cp1251']), 'Привет');
  assert.equal(toShown(asBytes('Привет'), ['utf-8', 'cp1251']), 'Привет');
  assert.equal(toShown('caf\xe9', ['utf-8']), 'café');
});

test("a match in a file's name beats one in its folder, and that a scattered one", () => {
  const paths = ['m/a/i/n.c', 'main/other.c', 'src/domain.c', 'a/long/way/main.c'];
  assert.deepEqual(
    paths.toSorted((a, b) => matchCost(a, 'main')! - matchCost(b, 'main')!),
    paths.toReversed(),
  );
  assert.equal(matchCost('niam.c', 'main'), undefined);
});

test("a subrepository's link is a web address without credentials, or nothing", () => {
  assert.equal(webAddressOf('https://user:secret@example.com/lib'), 'https://example.com/lib');
  assert.equal(webAddressOf('git@example.com:team/lib.git'), 'https://example.com/team/lib.git');
  for (const source of ['javascript:alert(1)', 'file:///etc', '../lib', ''])
    assert.equal(webAddressOf(source), undefined);
});
