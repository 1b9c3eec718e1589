import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseDescription } from '../../admin-ui/pages/home/meta-labels.ts';

const options = { seed: 4, numRuns: 500 };
const value = fc.stringMatching(/^[^\s[\]]{1,12}$/);
const arrow = fc.constantFrom('=>', ' => ', ' =>');
const pair = (keys: string[], partOf) =>
  fc.tuple(fc.constantFrom(...keys), arrow, value).map(([key, between, text]) => ({
    source: `[${key}${between}${text}]`,
    part: { ...partOf(key), text },
  }));
const label = fc.oneof(
  fc.stringMatching(/^[a-z]{1,9}$/).map((text) => ({ source: `[${text}]`, part: { kind: 'word', text } })),
  pair(['lang', 'language'], () => ({ kind: 'language' })),
  pair(['license', 'see'], (kind) => ({ kind })),
  pair(['requires', 'recommends', 'conflicts', 'base'], (relation) => ({ kind: 'repo', relation })),
);
const prose = fc
  .array(
    fc.oneof(fc.stringMatching(/^[^[]{1,9}$/), fc.constantFrom('[]', '[two words]', '[colour => red]', '[ ')),
  )
  .map((pieces) => pieces.join(''));

test('labels are found in order, and the text around them is kept exactly', () => {
  const asText = (text: string) => (text ? [{ kind: 'text', text }] : []);
  const property = fc.property(prose, fc.array(fc.tuple(label, prose)), (start, rest) => {
    const description = start + rest.map(([{ source }, after]) => source + after).join('');
    const expected = [...asText(start), ...rest.flatMap(([{ part }, after]) => [part, ...asText(after)])];
    assert.deepEqual(parseDescription(description), expected);
  });
  fc.assert(property, options);
});

test('any text gives parts that are not empty and occur in it in order', () => {
  const noise = fc.string({ unit: fc.constantFrom('[', ']', '=>', ' ', 'see', 'lang', 'x', '\n', 'é') });
  const property = fc.property(noise, (description) => {
    let at = 0;
    for (const { text } of parseDescription(description)) {
      assert.ok(text !== '' && description.includes(text, at));
      at = description.indexOf(text, at) + text.length;
    }
  });
  fc.assert(property, options);
});
