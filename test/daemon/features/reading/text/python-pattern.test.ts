import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { RE2JS } from 're2js';
import { translatePattern } from '../../../../../daemon/features/reading/text/python-pattern.ts';
import { run } from '../../../../support/run.ts';

const words = (list: TemplateStringsArray) => list.raw[0].trim().split(/\s+/);

const JUDGE = `
import json, re, sys, warnings
warnings.simplefilter('ignore')
def first(pattern, text):
    try: match = re.search(pattern, text)
    except re.error: return 'error'
    return match and [match.start(), match.group()]
print(json.dumps([first(*case) for case in json.load(sys.stdin)]))
`;

function first(pattern: string, text: string) {
  try {
    const { source, ignoresCase } = translatePattern(pattern, 'native');
    const match = new RegExp(source, ignoresCase ? 'iu' : 'u').exec(text);
    return match && [match.index, match[0]];
  } catch (error) {
    assert.ok(error instanceof SyntaxError);
    return 'error';
  }
}

const flags = fc.constantFrom('', '', '', '(?i)', '(?m)', '(?s)', '(?x)', '(?a)');
const pieces = words`
  a b A é 1 - ] } { # . ^ $ | * + ? *? {2} {,2} {1,} \d \w \s \W \S \b \A \Z \n \- \# \x61 \141 \u00e9 \q
  [ab] [^a] []a] [a-] [^\W\d] [\S1] [b-a] [\b] (a|b) (?:a|1) (?=a) (?!a) (?<=a) (?<!\w) (?i:a[b-c]) (?s:.) (?#c)
  (?:(?P<n>\w)(?P=n)) (?>a+) (?:a++) ( )`;
const patterns = fc
  .tuple(flags, fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 }))
  .map(([start, parts]) => start + parts.join(''));
const texts = fc.string({
  unit: fc.constantFrom(...'aaabABéÉ1٣ \n-]{#'.split('')),
  minLength: 1,
  maxLength: 12,
});

test("patterns find what Python's re finds, and are refused where it refuses them", async () => {
  const cases = fc.sample(fc.tuple(patterns, texts), { seed: 5, numRuns: 1500 });
  const expected = JSON.parse(
    (await run('python3', ['-X', 'utf8', '-c', JUDGE], { input: JSON.stringify(cases) })).stdout,
  );
  assert.ok(expected.filter(Array.isArray).length > 100);
  for (const [at, [pattern, text]] of cases.entries())
    assert.deepEqual(first(pattern, text), expected[at], JSON.stringify([pattern, text]));
});

test('the form for RE2 finds the same', () => {
  for (const [pattern, text] of [
    [String.raw`(?:^|(?<=\s))#(?P<id>\d{,3})\b`, 'a#1 #22 b'],
    [String.raw`(?mx) ^ (?i:bug) [\W] \w+ $  # a line`, 'x\nBUG:é1\ny'],
  ]) {
    const matcher = RE2JS.compile(translatePattern(pattern, 'linear').source, RE2JS.LOOKBEHINDS).matcher(
      text,
    );
    assert.ok(matcher.find());
    assert.deepEqual([matcher.start(), matcher.group()], first(pattern, text));
  }
});
