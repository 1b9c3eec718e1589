import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import {
  readText,
  withLineFeeds,
  writeText,
} from '../../../../../daemon/features/changing/edit/text-file.ts';

const texts = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\n', '\r', '\r\n'), maxLength: 20 });
const forms = fc.constantFrom(
  ['utf-8', ''],
  ['utf-8', '\uFEFF'],
  ['utf-16le', '\uFEFF'],
  ['utf-16be', '\uFEFF'],
  ['latin1', ''],
);

test('any file is written back as it was, and an edit reads back as it was typed', () => {
  const holds = (old, typed, [encoding, mark]) => {
    const bytes = iconv.encode(`${mark}é${old}`, encoding);
    const file = readText(bytes, ['utf-8', 'latin1']);
    assert.deepEqual(writeText(file, withLineFeeds(file.text)), bytes);
    const written = iconv.decode(writeText(file, typed), encoding, { stripBOM: false });
    assert.equal(withLineFeeds(written), mark + withLineFeeds(typed));
  };
  fc.assert(fc.property(texts, texts, forms, holds), { seed: 5, numRuns: 2000 });
});

test('where line ends are mixed, only changed lines get the first one', () => {
  const file = readText(Buffer.from('a\r\nb\nc\nd\ne\r\nf\n'), []);
  assert.equal(writeText(file, 'a\nb\nC\nd\nnew\ne\nf\n').toString(), 'a\r\nb\nC\r\nd\nnew\r\ne\r\nf\n');
});

test('text that cannot be written back byte for byte is not offered', () => {
  // Two codes of this encoding stand for the same character.
  assert.equal(readText(Buffer.from('8790', 'hex'), ['shift_jis']), undefined);
  assert.equal(readText(Buffer.from('81e0', 'hex'), ['shift_jis']).text, '≒');
});
