import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { test } from 'node:test';
import { generatedPages } from '../../docs/generate/pages.ts';

for (const [file, text] of generatedPages()) {
  test(`${basename(file.pathname)} agrees with schemas/`, () => {
    assert.ok(readFileSync(file, 'utf8') === text, 'the page is stale; run `npm run docs`');
  });
}
