// What only Mercurial has: bookmarks, several heads on a branch, stripping and obsolescence.
import assert from 'node:assert/strict';
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { hg, tryHg } from '../../../../support/run.ts';
import { addToHgrc, faultsOf, fork, jobsDone, numbered, openRequest, systems } from './support.ts';

const daemon = await startDaemon();
const { init, commit, push, heads, verify } = systems[1]!;
const DRAFTS = '[phases]\npublish = no\n[experimental]\nevolution = all\n';

async function seeded(repo, hgrc = '') {
  const [url, path, dir] = [await daemon.createRepo(repo, 'hg'), daemon.repoPath(repo), await init()];
  for (const each of [path, dir]) addToHgrc(each, hgrc);
  const base = await commit(dir, { 'a.txt': numbered(9) });
  await push(dir, url, 'default');
  return { repo, url, path, dir, base };
}

async function mark(dir, url, name, id) {
  await hg(dir, 'bookmark', '--force', '--inactive', '-r', id, name);
  const { code, output } = await tryHg(dir, 'push', '--force', '-B', name, url);
  assert.ok(code <= 1, output);
}

test('iterations outlive obsolescence, and a strip of themselves and their draft base', async () => {
  const { repo, url, path, dir, base } = await seeded('drafts', DRAFTS);
  const first = await commit(dir, { b: 'one\n' }, { branch: 'topic' });
  await push(dir, url, 'topic');
  const request = await openRequest(daemon, { repo, base: 'default', head: 'topic' });
  await commit(dir, { b: 'two\n' }, { amend: true });
  await push(dir, url, 'topic');
  await request.iteration(2);
  await refused(daemon.rpc('changeset.get', { repo, rev: first }), 'not_found');
  assert.deepEqual(await request.added({ iteration: 1 }), { b: ['one'] });
  await hg(path, '--config=extensions.strip=', 'strip', '--hidden', '--no-backup', base);
  assert.deepEqual(await request.added({ iteration: 1 }), { b: ['one'] });
  assert.deepEqual(await request.added({ since: 1 }), { b: ['two'] });
});

test('a later iteration takes the place of the copy that it covers, and large files are read from it', async () => {
  const { repo, path, dir } = await seeded('grown');
  await fork(daemon, repo, 'grown-fork', undefined);
  const url = daemon.repoUrl('grown-fork');
  const first = await commit(dir, { large: seededBytes('large', 1_500_000).toString('hex') });
  await push(dir, url, 'default');
  const request = await openRequest(daemon, {
    repo,
    base: 'default',
    otherRepo: 'grown-fork',
    head: 'default',
  });
  const second = await commit(dir, { 'a.txt': null, 'moved.txt': numbered(9) });
  await push(dir, url, 'default');
  await request.iteration(2);
  assert.ok(lstatSync(join(path, `.hg/faliro-review/${request.id}/${first}.hg`)).isSymbolicLink());
  const { after } = await request.call('getDiff', { iteration: 1, path: 'large' });
  assert.equal(after.size, 3_000_000);
  assert.equal((await request.call('checkMerge')).outcome, 'fastForward');
  assert.equal((await request.merge()).ended.changeset, second);
  assert.equal(await heads(path), second);
  await verify(path);
});

test('a bookmark is moved forward, or merged into, with renames and binary files', async () => {
  const { repo, url, path, dir, base } = await seeded('marks');
  await mark(dir, url, 'main', base);
  await hg(dir, 'mv', 'a.txt', 'b.txt');
  const renamed = await commit(dir, { bin: '\0one' });
  await mark(dir, url, 'rename', renamed);
  const edited = await commit(dir, { 'a.txt': numbered(10) }, { on: base });
  await mark(dir, url, 'edit', edited);
  await mark(dir, url, 'clash', await commit(dir, { bin: '\0two' }, { on: base }));
  const open = (head) => openRequest(daemon, { repo, base: 'main', head });
  const [one, two, three] = [await open('rename'), await open('edit'), await open('clash')];
  assert.equal((await one.merge()).ended.changeset, renamed);
  const { ended } = await two.merge();
  assert.equal(
    await hg(path, 'log', '-r', 'main', '-T{node} {p1node} {p2node}'),
    `${ended.changeset} ${renamed} ${edited}`,
  );
  assert.equal(await hg(path, 'cat', '-r', 'main', 'b.txt'), numbered(10).trim());
  assert.deepEqual((await three.call('checkMerge')).conflicts, ['bin']);
  await verify(path);
});

test('a second head on the target branch is no merge; a pushed merge is', async () => {
  const { repo, url, dir, base } = await seeded('heads');
  await mark(dir, url, 'side', await commit(dir, { side: '1\n' }));
  const trunk = await commit(dir, { trunk: '1\n' }, { on: base });
  await push(dir, url, trunk);
  const request = await openRequest(daemon, { repo, base: 'default', head: 'side' });
  await mark(dir, url, 'side', await commit(dir, { side: '2\n' }, { on: 'side' }));
  await request.iteration(2);
  await jobsDone(daemon);
  const { outcome, targetHead } = await request.call('checkMerge');
  assert.deepEqual([outcome, targetHead], ['merge', trunk]);
  await hg(dir, 'update', trunk);
  await hg(dir, 'merge', 'side');
  await push(dir, url, await commit(dir, { note: 'merged\n' }));
  await request.waitFor(({ state }) => state === 'merged', 'the merge');
});

test('a change of a subrepository is not merged, and none is fetched', async () => {
  const { repo, dir } = await seeded('subs');
  await hg(dir, 'init', 'sub');
  await commit(join(dir, 'sub'), { inner: 'x' });
  await commit(dir, { '.hgsub': 'sub = sub\n' }, { branch: 'topic' });
  const bundle = join(dir, '.hg/all.hg');
  await hg(dir, 'bundle', '--all', bundle);
  await hg(daemon.repoPath(repo), 'unbundle', bundle);
  const request = await openRequest(daemon, { repo, base: 'default', head: 'topic' });
  const { outcome, obstacle } = await request.call('checkMerge');
  assert.equal(outcome, 'impossible');
  assert.match(obstacle, /subrepos/);
});

test('none of this was a fault of the server', () => assert.deepEqual(faultsOf(daemon), []));
