import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseQuery } from '../../../schemas/search-syntax.ts';
import { fileDocument } from '../../../workers/search/documents.ts';
import { liveBits, readManifest } from '../../../workers/search/manifest.ts';
import { search } from '../../../workers/search/search.ts';
import { withSegment } from '../../../workers/search/segment.ts';
import { Update } from '../../../workers/search/update.ts';
import { tempFolder } from '../../support/fixtures.ts';

type Files = Record<string, string>;

/** Returns how many files had to be read. */
function index(
  folder,
  files: Files,
  { weight = undefined as any, killed = false, rebuild = undefined as any } = {},
) {
  const update = new Update({ folder, kind: 'files', rev: 'r', recipe: '', rebuild, verify: false }, weight);
  const entries = Object.entries(files);
  const missing = update.missing(entries.map((entry) => JSON.stringify(entry)));
  for (const entry of missing.map((at) => entries[at]!)) {
    const [path, text] = entry;
    update.add(fileDocument({ identity: JSON.stringify(entry), path, shownPath: path, content: null }, text));
  }
  if (!killed) update.publish('stamp');
  return missing.length;
}

const ask = (folder, expression, options = {}) =>
  search({
    expression: typeof expression === 'string' ? parseQuery(expression) : expression,
    types: ['content'],
    repos: [{ id: 1, name: 'repo', folder, stamp: 'stamp' }],
    after: undefined,
    limit: 1000,
    timeoutMs: 60_000,
    ...options,
  });

function allPages(folder, expression, options) {
  const hits: any[] = [];
  for (let after: any; after !== null;) {
    const page = ask(folder, expression, { ...options, after });
    hits.push(...page.items);
    after = page.next;
  }
  return hits;
}

// The brute-force scan shares no code with the index, and uses no regular expression for a term.
const lower = (text) => Array.from(text, (c: string) => ({ İ: 'i', ς: 'σ' })[c] ?? c.toLowerCase());
const isWord = (c) => c !== undefined && /[\p{L}\p{N}_]/u.test(c);
const squeeze = (text) => lower(text).join('').split(/\s+/).join(' ');

function hasWildcardMatch(text: string[], glob: string[], fits) {
  const isOpenEnd = (c) => isWord(c) || c === '*' || c === '?';
  const from = (at, g) => {
    if (g === glob.length) return !(isOpenEnd(glob.at(-1)) && isWord(text[at]));
    if (glob[g] === '*') return from(at, g + 1) || (fits(text[at]) && from(at + 1, g));
    return (glob[g] === '?' ? fits(text[at]) : text[at] === glob[g]) && from(at + 1, g + 1);
  };
  return [...text, ''].some((_, at) => !(isOpenEnd(glob[0]) && isWord(text[at - 1])) && from(at, 0));
}

function holds(node, path, content, type) {
  if (node.kind === 'not') return !holds(node.part, path, content, type);
  if (node.parts)
    return node.parts[node.kind === 'all' ? 'every' : 'some']((part) => holds(part, path, content, type));
  const inPath = node.field === 'path' || type === 'path';
  const text = inPath ? path : content;
  if (!node.wild) return squeeze(text).includes(squeeze(node.text));
  return hasWildcardMatch(lower(text), lower(node.text), inPath ? (c) => c !== undefined : isWord);
}

const letters = ['a', 'b', 'ab', 'AB', 'abab', 'İ', 'Σ', 'ς', 'é', '😀', '_', '.', '('];
const stringOf = (units, maxLength, minLength = 1) =>
  fc.string({ unit: fc.constantFrom(...units), minLength, maxLength, size: 'max' });
const contents = stringOf([...letters, ' ', '\n', '\r\n', '\t '], 40, 0);
const edits = fc.dictionary(stringOf(['a', 'B', '/', '.c', 'é'], 4), fc.option(contents), {
  maxKeys: 25,
  size: 'max',
});

function expressionsFor(files: Files) {
  const pieceOf = (texts) =>
    fc.tuple(fc.constantFrom('a', ...texts), fc.nat(30), fc.integer({ min: 1, max: 14 })).map(
      ([text, start, length]) =>
        [...text]
          .slice(start % ([...text].length || 1))
          .slice(0, length)
          .join('')
          .trim() || 'b',
    );
  const term = (text, field, wild) =>
    fc.record({ kind: fc.constant('term'), field, text, wild: fc.constant(wild) });
  const leaf = fc.oneof(
    term(pieceOf(Object.values(files)), fc.constant(null), false),
    term(pieceOf(Object.keys(files)), fc.constantFrom(null, 'path'), false),
    term(stringOf([...letters, '*', '*', '*', '?'], 5), fc.constantFrom(null, null, 'path'), true),
  );
  const not = fc.record({ kind: fc.constant('not'), part: leaf });
  const group = (part) => fc.record({ kind: fc.constantFrom('all', 'any'), parts: fc.tuple(part, part) });
  return fc.oneof(leaf, leaf, group(fc.oneof(leaf, not, group(leaf))));
}

test('through edits, merges and killed updates, the index agrees with a scan of the files', () => {
  let hitCount = 0;
  const step = fc.record({ edits, killed: fc.constantFrom(false, false, false, true) });
  const steps = fc.array(step, { minLength: 1, maxLength: 9, size: 'max' });
  fc.assert(
    fc.property(steps, fc.constantFrom(3000, 40_000), fc.nat(), (history, weight, seed) => {
      const folder = tempFolder();
      let [files, shown]: [Files, Files] = [{}, {}];
      for (const { edits: changes, killed } of history) {
        files = Object.fromEntries(
          Object.entries({ ...files, ...changes }).filter(([, text]) => text !== null),
        ) as Files;
        index(folder, files, { weight, killed });
        if (!killed) shown = files;
      }
      for (const [at, expression] of fc.sample(expressionsFor(shown), { seed, numRuns: 25 }).entries()) {
        const type = at % 4 === 0 ? 'path' : 'content';
        const hits = allPages(folder, expression, { types: [type], limit: 11 });
        const expected = Object.keys(shown).filter((path) => holds(expression, path, shown[path], type));
        assert.deepEqual(
          hits.map(({ path }) => path),
          expected.sort(),
          JSON.stringify(expression),
        );
        hitCount += hits.length;
        for (const { path, excerpts } of hits)
          for (const { line, text } of excerpts)
            assert.equal(text, (type === 'path' ? path : shown[path]).split(/\r?\n/)[line - 1]);
      }
    }),
    { seed: 6, numRuns: Number(process.env.SEARCH_RUNS ?? 16) },
  );
  assert.ok(hitCount > 1000, `only ${hitCount} hits were compared`);
});

const many = Object.fromEntries(
  Array.from({ length: 600 }, (_, n) => [`f${n}`, `alpha beta gamma ${n % 300 === 7 ? 'beta alpha' : n}\n`]),
);

test('grams rule out nearly all files, even for a phrase of words that each one has', () => {
  const folder = tempFolder();
  index(folder, many);
  const [listed] = readManifest(folder).files;
  const left = liveBits(listed!);
  withSegment(folder, listed!, (segment) => segment.narrow('text', Buffer.from('gamma beta alpha'), left));
  assert.ok([...left].filter(Boolean).length < 10);
  assert.deepEqual(
    ask(folder, '"gamma beta"').items.map(({ path }) => path),
    ['f307', 'f7'],
  );
  assert.deepEqual(
    ask(folder, '599').items.map(({ path }) => path),
    ['f599'],
  );
});

test('an update reads only what is new, keeps what a killed one wrote, and leaves few files', () => {
  const folder = tempFolder();
  index(folder, many, { weight: 100_000, killed: true });
  assert.deepEqual(ask(folder, 'alpha').behind, [1]);
  assert.ok(index(folder, many) < 200);
  for (let round = 0; round < 15; round++) {
    many[`f${round}`] = `changed ${round}`;
    assert.equal(index(folder, many), 1);
    assert.ok(readdirSync(folder).length <= 8);
  }
  assert.equal(ask(folder, 'changed').items.length, 15);
  assert.equal(index(folder, many, { rebuild: 'once' }), 600);
  assert.equal(index(folder, many, { rebuild: 'once' }), 0);
});

test('a search that runs out of time says so, and its pages still add up', () => {
  const folder = tempFolder();
  index(folder, { a: 'x', b: 'y', c: 'x' });
  assert.equal(ask(folder, 'NOT y', { timeoutMs: 0 }).cutShort, true);
  assert.deepEqual(allPages(folder, 'NOT y', { timeoutMs: 0 }), ask(folder, 'NOT y').items);
});

test('excerpts mark each term, cut long lines, and many stars do not backtrack', () => {
  const folder = tempFolder();
  const long = `${'😀'.repeat(500)}Needle${'y'.repeat(500)}`;
  index(folder, { a: `${'one\n'.repeat(9)}İ two\r\n  three\n`, long, stars: `b ${'a'.repeat(100_000)}` });
  const [{ excerpts, hasMoreLines }] = ask(folder, 'one "two three"').items as any;
  assert.deepEqual([excerpts.map(({ line }) => line), hasMoreLines], [[1, 2, 3, 4, 10], true]);
  assert.deepEqual(ask(folder, '"two three"').items[0]!.excerpts, [
    { line: 10, text: 'İ two', marks: [[2, 5]] },
    { line: 11, text: '  three', marks: [[0, 7]] },
  ]);
  const [{ text, marks }] = ask(folder, 'needle').items[0]!.excerpts as any;
  assert.match(text, /^…😀{30}Needley{170,180}…$/u);
  assert.equal(text.slice(...marks[0]), 'Needle');
  assert.deepEqual(ask(folder, `${'*a'.repeat(20)}*b`).items, []);
});

test('a changed byte in any file of the index is noticed', () => {
  const folder = tempFolder();
  index(folder, { a: 'needle' });
  for (const path of readdirSync(folder).map((name) => join(folder, name))) {
    const sound = readFileSync(path);
    for (const damaged of [sound.with(60, sound[60]! ^ 1), sound.subarray(0, 100)]) {
      writeFileSync(path, damaged);
      assert.deepEqual(ask(folder, 'needle'), {
        items: [],
        next: null,
        cutShort: false,
        behind: [1],
        damaged: [1],
      });
    }
    writeFileSync(path, sound);
  }
  assert.equal(ask(folder, 'needle').items.length, 1);
});
