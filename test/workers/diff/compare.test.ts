import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { splitLines } from '../../../schemas/decoding.ts';
import { compare } from '../../../workers/diff/compare.ts';
import { diffLines } from '../../../workers/diff/line-diff.ts';
import { seededBytes, tempFolder } from '../../support/fixtures.ts';
import { tryGit } from '../../support/run.ts';

function diff(old: string | Buffer, fresh: string | Buffer, { name = 'a.txt', ...options }: any = {}) {
  const pairs = [{ before: { name, bytes: Buffer.from(old) }, after: { name, bytes: Buffer.from(fresh) } }];
  return compare({
    pairs,
    context: 3,
    ignoreWhitespace: false,
    encodings: [],
    room: Infinity,
    ...options,
  })[0];
}

const textOf = ({ tokens, end = 'lf' }) =>
  tokens.map(([text]) => text).join('') + { lf: '\n', crlf: '\r\n', none: '' }[end];

/** As strict as `patch`: every number and every old line must fit. */
function apply(old: string, hunks, seen = (text: string) => text) {
  const [lines, result] = [splitLines(old), [] as string[]];
  let at = 0;
  for (const hunk of hunks) {
    const { before, after } = hunk[0];
    while (before === null ? result.length < after - 1 : at < before - 1) result.push(lines[at++]);
    for (const line of hunk) {
      if (line.before !== null)
        assert.deepEqual([line.before, seen(textOf(line))], [at + 1, seen(lines[at++])]);
      if (line.after !== null) assert.equal(result.push(textOf(line)), line.after);
    }
  }
  return [...result, ...lines.slice(at)].join('');
}

const line = fc.oneof(
  fc.constantFrom('\n', '}\n', '  }\n', '}\r\n', '/* <é>\n', '*/ "a\n', '\r', 'x😀'),
  fc.nat(40).map((number) => `  call(${number});\n`),
);
const block = fc.array(line, { maxLength: 8 });
const versions = fc
  .array(fc.oneof({ weight: 3, arbitrary: block.map((same) => [same, same]) }, fc.tuple(block, block)), {
    maxLength: 25,
    size: 'max',
  })
  .map((blocks) => [0, 1].map((side) => blocks.flatMap((pair) => pair[side]).join('')));

test('our diff, applied to the old text, gives the new one', () => {
  fc.assert(
    fc.property(versions, fc.nat(4), fc.boolean(), ([old, fresh], context, ignoreWhitespace) => {
      const seen = (text: string) => (ignoreWhitespace ? text.replace(/\s/g, '') : text);
      const { hunks, added, removed } = diff(old, fresh, { name: 'a.c', context, ignoreWhitespace });
      assert.equal(seen(apply(old, hunks, seen)), seen(fresh));
      assert.equal(added! - removed!, splitLines(fresh).length - splitLines(old).length);
    }),
    { seed: 5, numRuns: 150 },
  );
});

test("our diffs are about as small as git's", async () => {
  const folder = tempFolder();
  const samples = fc.sample(versions, { seed: 6, numRuns: 150 });
  for (const side of [0, 1]) {
    mkdirSync(join(folder, `${side}`));
    for (const [at, pair] of samples.entries()) writeFileSync(join(folder, `${side}/${at}`), pair[side]);
  }
  const { stdout } = await tryGit(
    folder,
    'diff',
    '--no-index',
    '--no-renames',
    '--histogram',
    '--numstat',
    '0',
    '1',
  );
  const theirs = [...stdout.matchAll(/^(\d+)\t(\d+)/gm)].reduce(
    (sum, [, added, removed]) => sum + +added + +removed,
    0,
  );
  const ours = samples.reduce(
    (sum, [old, fresh]) => sum + sizeOf(diffLines(splitLines(old), splitLines(fresh), false)),
    0,
  );
  assert.ok(theirs > 1000 && ours <= theirs * 1.02, `${ours} lines against ${theirs}`);
});

const sizeOf = (edits) =>
  edits.reduce((sum, edit) => sum + edit.oldEnd - edit.oldStart + edit.newEnd - edit.newStart, 0);

test('large and repetitive files get a correct diff, and a small one where there is one', () => {
  const count = 30_000;
  const numbered = Array.from({ length: count }, (_, at) => `${at}\n`);
  const coins = (seed: string) => Array.from(seededBytes(seed, count), (byte) => `${byte % 2}\n`);
  for (const [old, fresh, largest] of [
    [numbered, numbered.map((text, at) => (at % 2 ? text : `x${text}`)), count],
    [numbered, numbered.toReversed(), 2 * count],
    [coins('a'), coins('a').filter((_, at) => at % 50), 1.2 * (count / 50)],
    [coins('a'), coins('b'), count / 2],
  ] as [string[], string[], number][]) {
    const edits = diffLines(old, fresh, false);
    const pieces = edits.map((edit, at) => [
      old.slice(edits[at - 1]?.oldEnd ?? 0, edit.oldStart),
      fresh.slice(edit.newStart, edit.newEnd),
    ]);
    assert.ok([pieces, old.slice(edits.at(-1)!.oldEnd)].flat(3).join('') === fresh.join(''));
    assert.ok(sizeOf(edits) <= largest, `${sizeOf(edits)} lines`);
  }
});

test('an added function starts at its comment', () => {
  const [first, second] = ['one', 'two'].map((name) => `/**\n * ${name}\n */\nvoid ${name}() {\n}\n\n`);
  assert.equal(
    diff(`int a;\n\n${second}`, `int a;\n\n${first}${second}`, { context: 0 })
      .hunks.flat()
      .map(textOf)
      .join(''),
    first,
  );
});

test('changed words are marked within their colours, but not in a line that is all new', () => {
  const [lines] = diff('say("one two")\n', 'import os\nsay("one three")\n', { name: 'a.py' }).hunks;
  assert.deepEqual(
    lines.map(({ tokens }) => tokens.filter(([, classes]) => classes.includes('changed'))),
    [[['two', 'hljs-string changed']], [], [['three', 'hljs-string changed']]],
  );
});

test('a hunk is coloured by what stands above it, and far down a large file too', () => {
  const tokensOf = (above: string) =>
    diff(`${above}a\n`, `${above}return\n`, { name: 'a.py', context: 0 }).hunks[0][1].tokens;
  assert.deepEqual(tokensOf(`"""\n${'\n'.repeat(100)}`), [['return', 'hljs-string']]);
  assert.deepEqual(tokensOf('value = 1000\n'.repeat(20_000)), [['return', 'hljs-keyword']]);
});

test('a change of line end or of encoding is a change', () => {
  assert.deepEqual(
    diff('a\r\nb', 'a\nb\n').hunks[0].map(({ end }) => end),
    ['crlf', 'none', undefined, undefined],
  );
  assert.deepEqual(diff('a\r\nb', 'a\nb\n', { ignoreWhitespace: true }).hunks, []);
  assert.deepEqual(diff(Buffer.from('café\n', 'latin1'), 'café\n').hunks[0].map(textOf), [
    'café\n',
    'café\n',
  ]);
});

test('more lines than a page can show are only counted', () => {
  const { form, added, hunks } = diff('', 'a\n'.repeat(50_001));
  assert.deepEqual([form, added, hunks], ['tooLarge', 50_001, []]);
});
