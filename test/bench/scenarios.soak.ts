import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bench } from './support.ts';

test('a tiny run measures clones, many refs and pushes at once', async () => {
  const { code, stdout, output } = await bench('git-parallel', 'git-refs', 'git-clone');
  assert.equal(code, 0, output);
  for (const work of ['8 pushes of 20 objects at once', '25 refs in one push', 'clone of 20 objects'])
    assert.match(stdout, new RegExp(`git, ${work} \\| [\\d.]+ s \\|[^|]+\\| [\\d.]+ s \\| [\\d.]+x`));
});

test('a tiny run measures steady and repeated work', async () => {
  const { code, stdout, output } = await bench('levelling', 'steady-pushes', 'steady-tags', 'git-objects');
  assert.equal(code, 0, output);
  for (const work of ['repositories in turn', 'pushes in a row', '50 tags', 'git clone, 5,000 objects'])
    assert.match(stdout, new RegExp(`${work}.* \\| (met|\\*\\*missed\\*\\*) \\|`));
});

test('a tiny run measures a cluster', async () => {
  const { code, stdout, output } = await bench(
    'cluster-pushes',
    'cluster-large',
    'cluster-failover',
    'cluster-join',
  );
  assert.equal(code, 0, output);
  for (const work of [
    "one commit, sent to a cluster's follower",
    "large files, sent to a cluster's leader",
    'clone from a follower',
    'leader is killed',
  ])
    assert.match(stdout, new RegExp(`${work}.* \\| (met|\\*\\*missed\\*\\*) \\|`));
  assert.match(stdout, /\| 30 \| .* s \|/);
});

test('a tiny run measures everyday work, files, calls and growth', async () => {
  const names = ['git-commit', 'git-fetch', 'idle', 'git-lfs', 'git-archive', 'api', 'hg-clones', 'growth'];
  const { code, stdout, output } = await bench(...names);
  assert.equal(code, 0, output);
  for (const work of ['one commit', 'nothing new', 'after small work', 'at once', 'tags, against a tenth'])
    assert.match(stdout, new RegExp(`${work}.* \\| (met|\\*\\*missed\\*\\*) \\|`));
  for (const work of ['LFS upload', 'LFS download', 'source files'])
    assert.match(stdout, new RegExp(`${work}.* [\\d.]+ s`));
});
