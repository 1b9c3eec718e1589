// The rules of "Floors" in docs/developing/architecture.md. They hold for imports of types too.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';

type Import = [from: string, to: string];

/** From the bottom up. */
const FLOORS = {
  daemon: [['base'], ['model'], ['vcs'], ['backends'], ['features'], ['compat'], ['app', 'cli']],
  'admin-ui': [['data', 'locales'], ['parts'], ['pages'], ['app', 'main.ts']],
};
const FOLDERS = ['admin-ui', 'daemon', 'schemas', 'workers'];

const root = fileURLToPath(new URL('..', import.meta.url));

function importsIn(file: string, source: string): Import[] {
  const paths = source.matchAll(/(?:\bfrom|\bimport\(?)\s*'(\.[^']*)'/g);
  return Array.from(paths, ([, path]) => [file, join(dirname(file), path)]);
}

function floorOf(file: string) {
  const [top, folder] = file.split('/');
  return FLOORS[top]?.findIndex((floor) => floor.includes(folder));
}

const isSameTop = ([from, to]: Import) => from.split('/')[0] === to.split('/')[0];
const backendOf = (file: string) => /^daemon\/backends\/(\w+)\//.exec(file)?.[1];
const show = ([from, to]: Import) => `${from} imports ${to}`;

const upwards = (imports: Import[]) =>
  imports.filter((each) => isSameTop(each) && floorOf(each[0]) < floorOf(each[1])).map(show);

const namingBackends = (imports: Import[]) =>
  imports
    .filter(([from, to]) => backendOf(to) && backendOf(to) !== backendOf(from))
    .filter(([from]) => floorOf(from) !== FLOORS.daemon.length - 1)
    .map(show);

/** The two siblings that an import leads between. A folder's own files count as one more of its children. */
function siblingsOf([from, to]: Import) {
  const [one, other] = [from, to].map((file) => dirname(file).split('/'));
  let depth = 0;
  while (depth < one.length && one[depth] === other[depth]) depth++;
  return [one, other].map((names) => [...names.slice(0, depth), names[depth] ?? '.'].join('/'));
}

/** One import for each step of each circle. */
function circles(imports: Import[]) {
  const steps = new Map<string, Map<string, Import>>();
  for (const each of imports) {
    const [from, to] = siblingsOf(each);
    if (from !== to) steps.set(from, (steps.get(from) ?? new Map()).set(to, each));
  }
  function leadsTo(start: string, goal: string) {
    const reached = new Set([start]);
    for (const folder of reached) for (const next of steps.get(folder)?.keys() ?? []) reached.add(next);
    return reached.has(goal);
  }
  return [...steps].flatMap(([from, targets]) =>
    [...targets].filter(([to]) => leadsTo(to, from)).map(([, each]) => show(each)),
  );
}

const files = FOLDERS.flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name)),
);
const imports = files.flatMap((file) => importsIn(file, readFileSync(join(root, file), 'utf8')));

test('every file of the daemon and of the web UI is on a floor', () => {
  assert.ok(imports.length > files.length);
  assert.deepEqual(
    files.filter((file) => floorOf(file) === -1),
    [],
  );
});

test('no import points upwards', () => assert.deepEqual(upwards(imports), []));

test('only the top floor names a back end', () => assert.deepEqual(namingBackends(imports), []));

test('no folders import each other in a circle', () => assert.deepEqual(circles(imports), []));

test('each rule sees its breach, in every form of import', () => {
  const source = `import type { A } from '../../vcs/a.ts';\nexport { b } from '../../app/b.ts';
    import '../../model/c.ts';\nawait import('../../cli/d.ts');\nimport { e } from '../http/e.ts';`;
  assert.equal(upwards(importsIn('daemon/base/store/store.ts', source)).length, 4);

  const git = 'daemon/backends/git/backend.ts';
  const importers = ['features/team/a.ts', 'backends/hg/a.ts', 'backends/git/pack/a.ts', 'app/a.ts'];
  assert.equal(namingBackends(importers.map((file) => [`daemon/${file}`, git])).length, 2);

  const ring: Import[] = [
    ['daemon/model/a/one.ts', 'daemon/model/b/one.ts'],
    ['daemon/model/b/inner/two.ts', 'daemon/model/c/one.ts'],
    ['daemon/model/c/two.ts', 'daemon/model/a/two.ts'],
  ];
  assert.equal(circles(ring).length, 3);
  assert.deepEqual(circles(ring.slice(1)), []);
});

test('the tests of the daemon are laid out like it', () => {
  const folders = (path: string) =>
    readdirSync(join(root, path), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && /\.(test|soak|long|current)\.ts$/.test(entry.name))
      .map((entry) => entry.parentPath.slice(join(root, 'test/').length));
  const known = new Set(files.flatMap((file) => [dirname(file), dirname(dirname(file))]));
  assert.deepEqual(
    [...new Set(folders('test/daemon'))].filter((folder) => !known.has(folder)),
    [],
  );
});
