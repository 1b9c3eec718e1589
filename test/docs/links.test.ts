import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { anchor } from '../../docs/generate/markdown.ts';
import { listFiles } from '../support/fixtures.ts';

const root = fileURLToPath(new URL('../..', import.meta.url));
const manual = listFiles(join(root, 'docs'))
  .filter((path) => path.endsWith('.md'))
  .map((path) => join('docs', path));

const proseOf = (page: string) => readFileSync(join(root, page), 'utf8').replace(/^ *```[^]*?^ *```/gm, '');
const anchorsOf = (page: string) =>
  Array.from(proseOf(page).matchAll(/^#+ (.*)/gm), ([, text]) => anchor(text));

function linksOf(page: string) {
  const links = proseOf(page)
    .replace(/`[^`\n]*`/g, '')
    .matchAll(/\]\((?!\w+:)([^#)]*)(#[^)]*)?\)/g);
  return Array.from(links, ([, path, fragment]) => ({
    path: path ? join(dirname(page), path) : page,
    fragment,
  }));
}

test('each link of the manual leads to a file, and to exactly one heading in it', () => {
  const anchors = new Map([...manual, 'README.md'].map((page) => [page, anchorsOf(page)]));
  const links = [...anchors.keys()].flatMap((page) => linksOf(page).map((link) => ({ page, ...link })));
  const leadsThere = ({ path, fragment }) =>
    fragment
      ? anchors.get(path)?.filter((each) => each === fragment).length === 1
      : existsSync(join(root, path));
  assert.ok(links.length > 500);
  assert.deepEqual(
    links.filter((link) => !leadsThere(link)),
    [],
  );
});

test('the README names every page', () => {
  const named = linksOf('README.md').map(({ path }) => path);
  assert.deepEqual(
    manual.filter((page) => !named.includes(page)),
    [],
  );
});
