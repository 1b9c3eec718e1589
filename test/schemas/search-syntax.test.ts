import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { AppError } from '../../schemas/errors.ts';
import { parseQuery } from '../../schemas/search-syntax.ts';

const seeded = { seed: 6, numRuns: 500 };
const term = (text, field: any = null, wild = false) => ({ kind: 'term', field, text, wild });

const stringOf = (units, maxLength) =>
  fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength });
const field = fc.constantFrom(null, 'path', 'author', 'raw_id');
const phrase = stringOf(['a', ' ', '"', '\\', '(', ')', '*', 'OR', 'path:', 'é'], 6).filter(
  (s) => s === s.trim(),
);
const word = stringOf(['a', 'B', '*', '?', '.', '-', 'é', 'x()'], 5);
const leaf = fc.oneof(
  fc.tuple(phrase, field).map(([text, name]) => ({
    tree: term(text, name),
    text: `${name ? `${name}:` : ''}"${text.replace(/["\\]/g, '\\$&')}"`,
  })),
  fc.tuple(word, field).map(([text, name]) => ({
    tree: term(text, name, /[*?]/.test(text)),
    text: `${name ? `${name.toUpperCase()}:` : ''}${text}`,
  })),
);

/** Written with only the parentheses that precedence needs. */
function written(depth) {
  if (depth === 0) return leaf;
  const inner = written(depth - 1);
  const bracket = ({ tree, text }, ...kinds) => (kinds.includes(tree.kind) ? `(${text})` : text);
  const parts = fc.array(inner, { minLength: 2, maxLength: 3 });
  const group = (kind, list, text) => ({ tree: { kind, parts: list.map(({ tree }) => tree) }, text });
  return fc.oneof(
    leaf,
    inner.map((part: any) => ({
      tree: { kind: 'not', part: part.tree },
      text: `NOT ${bracket(part, 'all', 'any')}`,
    })),
    parts.map((list) => group('any', list, list.map((part: any) => bracket(part, 'any')).join(' OR '))),
    fc
      .tuple(parts, fc.constantFrom(' ', ' AND ', '\t '))
      .map(([list, gap]) =>
        group('all', list, list.map((part: any) => bracket(part, 'all', 'any')).join(gap)),
      ),
  );
}

test('a query parses to the tree that it was written from', () => {
  fc.assert(
    fc.property(written(3), ({ tree, text }: any) => assert.deepEqual(parseQuery(text), tree)),
    seeded,
  );
});

test('any text either parses or is refused as input', () => {
  const units = [
    'a',
    ' ',
    '"',
    '\\',
    '(',
    ')',
    '*',
    'OR',
    'NOT',
    'AND',
    'path:',
    'date:',
    '[',
    ']',
    ' TO ',
    '2024',
  ];
  fc.assert(
    fc.property(stringOf(units, 12), (text) => {
      try {
        assert.ok(parseQuery(text).kind);
      } catch (error) {
        assert.ok(error instanceof AppError, String(error));
        assert.deepEqual([error.code, error.details], ['invalid_input', { field: 'query' }]);
      }
    }),
    seeded,
  );
});

test('code needs no quotes, and a field reaches into parentheses', () => {
  for (const text of [
    'main()',
    'foo(',
    'std::vector',
    'path::join',
    'http://x/y',
    '--force',
    'ORM',
    'or',
    'a="b"',
  ])
    assert.deepEqual(parseQuery(text), term(text));
  assert.deepEqual(parseQuery('path:(a OR b)'), {
    kind: 'any',
    parts: [term('a', 'path'), term('b', 'path')],
  });
});

test('dates are years, months, days, Unix seconds and ranges', () => {
  for (const [text, from, until] of [
    ['2024', '2024-01-01', '2025-01-01'],
    ['2024-12', '2024-12-01', '2025-01-01'],
    ['2024-02-29', '2024-02-29', '2024-03-01'],
    ['1700000000', '2023-11-14T22:13:20Z', '2023-11-14T22:13:21Z'],
    ['[2023 TO 2024-06]', '2023-01-01', '2024-07-01'],
  ] as const) {
    const period = { kind: 'period', field: 'date', from: Date.parse(from), until: Date.parse(until) };
    assert.deepEqual(parseQuery(`date:${text}`), period);
  }
  assert.equal((parseQuery('date:[2024 TO]') as any).until, Number.MAX_SAFE_INTEGER);
  assert.equal((parseQuery('date:[TO 2024]') as any).from, Number.MIN_SAFE_INTEGER);
});

test('a malformed query is told what is wrong', () => {
  for (const [text, message] of [
    ['  ', /is empty/],
    ['"abc', /`"` that is never closed/],
    ['(a b', /`\(` that is never closed/],
    ['a b)', /`\)` that closes nothing/],
    ['a OR', /ends where a word must follow/],
    ['AND a', /no word before `AND`/],
    ['()', /no word before `\)`/],
    ['""', /nothing between/],
    ['a path:', /no value after `path:`/],
    ['date:2023-02-29', /`2023-02-29` for a date/],
    ['date:20240101', /for a date/],
    ['date:[2024 TO 2023]', /ends before it starts/],
    ['('.repeat(900), /nested more than 16/],
    ['a '.repeat(33), /more than 32 terms/],
    ['a'.repeat(201), /more than 200 characters/],
  ] as const)
    assert.throws(() => parseQuery(text), { code: 'invalid_input', message });
});
