import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { test } from 'node:test';
import { anchor } from '../../docs/generate/markdown.ts';
import { generatedPages } from '../../docs/generate/pages.ts';

const pages = generatedPages();

for (const [file, text] of pages) {
  test(`docs/${basename(file.pathname)} agrees with schemas/`, () => {
    assert.ok(readFileSync(file, 'utf8') === text, 'the page is stale; run `npm run docs`');
  });
}

test('each link within the API reference has exactly one heading to go to', () => {
  const [[, text]] = pages;
  const headings = [...text.matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchor(heading));
  const links = [...text.matchAll(/\]\((#[^)]*)\)/g)].map(([, link]) => link);
  assert.ok(links.length > 50);
  for (const link of links) assert.equal(headings.filter((each) => each === link).length, 1, link);
});
