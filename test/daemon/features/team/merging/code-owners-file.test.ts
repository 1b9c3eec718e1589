import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { ownersOf, parseCodeOwners } from '../../../../../daemon/features/team/merging/code-owners-file.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { attempt, git } from '../../../../support/run.ts';

test('the last line that matches counts, and one without owners frees its files', () => {
  const file = parseCodeOwners(
    '# all\r\n* @all\r\n\r\n*.js\t@js a@example.com # scripts\r\ndocs/* @docs\r\n/apps/free\r\nmy\\ files/ @org/team\r\n',
  );
  const paths = ['a.txt', 'lib/a.js', 'docs/a.md', 'docs/deep/a.md', 'apps/free/a.js', 'x/my files/a'];
  assert.deepEqual(
    paths.map((path) => ownersOf(file, path).join(' ')),
    ['@all', '@js a@example.com', '@docs', '@all', '', '@org/team'],
  );
  assert.equal(file.fault, undefined);
});

test('a line that would be misread is a fault', () => {
  for (const line of ['!a.txt @bob', '[Section]', 'core/ bob', '@bob', 'my files/ @bob', 'core/ @ann,@bob'])
    assert.match(parseCodeOwners(`* @all\n${line}\n`).fault ?? '', /^line 2: /, line);
});

test('patterns match what git’s do', async () => {
  const dir = tempFolder();
  await git(dir, 'init');
  const listOf = (...names) => fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 3 });
  const paths = [
    ...new Set(
      fc.sample(listOf('a', 'b', 'ab', 'a.js'), { seed: 20, numRuns: 60 }).map((names) => names.join('/')),
    ),
  ];
  const slash = fc.constantFrom('', '/');
  const patterns = fc
    .tuple(slash, listOf('a', 'b', '*', '**', 'a*', '?b', '*.js'), slash)
    .map(([start, parts, end]) => start + parts.join('/') + end);
  // GitHub departs from git in what a last `/*` means.
  for (const pattern of fc.sample(
    patterns.filter((each) => !each.endsWith('/*')),
    { seed: 20, numRuns: 120 },
  )) {
    writeFileSync(join(dir, '.git/info/exclude'), `${pattern}\n`);
    const { stdout } = await attempt('git', ['check-ignore', '--stdin'], {
      cwd: dir,
      input: paths.join('\n'),
    });
    const file = parseCodeOwners(`${pattern} @owner`);
    assert.deepEqual(
      paths.filter((path) => ownersOf(file, path).length > 0),
      stdout.split('\n').filter(Boolean),
      pattern,
    );
  }
});
