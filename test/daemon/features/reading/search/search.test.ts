import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { git, hg } from '../../../../support/run.ts';
import { command } from '../../../cli/support.ts';
import { stalledPush } from '../../../vcs/pushes/support.ts';
import { editorOf, folderWith } from '../../changing/edit/support.ts';
import { linesOf, searchWhenCurrent } from './support.ts';

const settings = { search_delay: '0.05s', search_max_file_size: '1KiB', 'index.extensions': 'sql' };
let daemon = await startDaemon(settings);
const { dataDir } = daemon;
const indexDir = join(dataDir, 'search', 'v2');
const reader = await daemon.createUser('reader');
const find = async (query, params = {}, as?) =>
  linesOf(await searchWhenCurrent(daemon, { query, ...params }, as));

const files = {
  'src/walrus.py': 'import os\n\ndef feed_Walrus(fish):\n    return "<b>" + fish\n',
  'caf\xe9.txt': Buffer.from('cr\xe8me br\xfbl\xe9e\n', 'latin1'),
  'binary.dat': 'hidden\0',
  'large.txt': 'hidden '.repeat(200),
  'large.sql': 'select '.repeat(200),
};
const [gitDir, hgDir] = [folderWith(files), folderWith(files)];
await git(gitDir, 'init', '-b', 'main');
await git(gitDir, 'add', '.');
await git(gitDir, 'commit', '-m', 'Add a walrus\n\nIt eats herring.', '--date=2020-02-03T12:00:00Z');
await git(gitDir, 'push', await daemon.createRepo('git', 'git'), 'main');
await hg(hgDir, 'init');
await hg(hgDir, 'commit', '-Am', 'Add a walrus\n\nIt eats herring.', '-d', '2020-02-03 12:00 +0000');
await hg(hgDir, 'push', await daemon.createRepo('hg', 'hg'));

for (const repo of ['git', 'hg'])
  test(`${repo}: a push is found by content, path and message, and an edit replaces it`, async () => {
    const { id } = await daemon.rpc('changeset.get', { repo, rev: 'tip' });
    const [content, path, commit] = ['content', 'path', 'commit'].map(
      (type) => `${type} ${repo} ${type === 'commit' ? 'Add a walrus' : 'src/walrus.py'}`,
    );
    for (const [query, expected] of Object.entries({
      WALRUS: [content, path, commit],
      'feed_* path:src/*.py': [content],
      '"eats  herring"': [commit],
      'extension:py': [path],
      BRÛLÉE: [`content ${repo} café.txt`],
      hidden: [],
      binary: [`path ${repo} binary.dat`],
      select: [`content ${repo} large.sql`],
      [`author:tester added:walrus.py date:2020-02 raw_id:${id.slice(0, 7)}`]: [commit],
      'removed:walrus OR date:2021': [],
    }))
      assert.deepEqual(await find(query, { repo }), expected, query);
    const [hit] = (await daemon.rpc('search.query', { query: '<b>', repo })).items;
    assert.equal(hit.rev, id);
    assert.deepEqual(hit.excerpts, [{ line: 4, text: '    return "<b>" + fish', marks: [[12, 15]] }]);
    const [latin] = (await daemon.rpc('search.query', { query: 'crème', repo })).items;
    assert.ok(await daemon.rpc('file.get', { repo, rev: latin.rev, path: latin.path }));

    await editorOf(daemon, repo).change('edit', {
      path: 'src/walrus.py',
      text: 'narwhal\n',
      message: 'Swap',
    });
    assert.deepEqual(await find('narwhal', { repo }), [content]);
    assert.deepEqual(await find('feed_walrus', { repo }), []);
    assert.deepEqual(await find(`changed:walrus.py parents:${id}`, { repo }), [`commit ${repo} Swap`]);
  });

test('pages of one hit add up to the whole answer, and bad input is refused', async () => {
  const paged: string[] = [];
  for (let after; after !== null;) {
    const page = await daemon.rpc('search.query', { query: 'a', limit: 1, after });
    assert.equal(page.items.length, 1);
    paged.push(...linesOf(page));
    after = page.next;
  }
  assert.deepEqual(paged, await find('a'));
  assert.deepEqual(await find('narwhal repository:h*'), ['content hg src/walrus.py']);
  const search = (params) => daemon.rpc('search.query', params);
  await refused(search({ query: '(a' }), 'invalid_input', /never closed/, { field: 'query' });
  await refused(search({ query: 'author:x', type: 'path' }), 'invalid_input', /only to commits/);
  await refused(search({ query: 'a', after: 'W10' }), 'invalid_input', /^after/);
});

test('a private fork changes no answer for those who cannot read it, even while it is behind', async () => {
  const queries = [{ query: 'narwhal', limit: 1 }, { query: 'walrus' }, { query: 'repository:hush' }];
  const answers = () =>
    Promise.all(
      [reader, null].flatMap((as) => [
        ...queries.map((params) => daemon.rpc('search.query', params, as)),
        daemon
          .rpc('search.query', { query: 'a', repo: 'hush' }, as)
          .catch(({ code, message }) => [code, message]),
      ]),
    );
  const before = await answers();
  await daemon.rpc('repo.fork', { repo: 'git', name: 'hush', private: true });
  await until(() => daemon.rpc('repo.get', { repo: 'hush' }).catch(() => false), 'the fork');
  assert.deepEqual(await answers(), before);
  assert.deepEqual(await find('narwhal repository:hush'), ['content hush src/walrus.py']);
  assert.deepEqual(await answers(), before);
  await daemon.rpc('repo.grant', { repo: 'hush', user: reader.id, level: 'read' });
  assert.equal((await find('narwhal', {}, reader)).length, 3);
});

test('the index follows a rename, a deletion and a restore', async () => {
  const { id } = await daemon.rpc('repo.rename', { repo: 'hush', name: 'kept' });
  assert.deepEqual(await find('narwhal', { repo: id }), ['content kept src/walrus.py']);
  await daemon.rpc('repo.delete', { repo: id });
  assert.equal((await find('narwhal')).length, 2);
  await until(() => readdirSync(indexDir).length === 2, 'the index to be removed');
  await daemon.rpc('repo.restore', { id });
  assert.equal((await find('narwhal')).length, 3);
});

test('the index follows a force-push, the default branch and the landing revision, and says which it read', async () => {
  const repo = 'git';
  await git(gitDir, 'commit', '--amend', '-m', 'Reworded');
  await git(gitDir, 'checkout', '-b', 'side');
  await git(gitDir, 'mv', 'src/walrus.py', 'seal.py');
  await git(gitDir, 'commit', '-m', 'Move it');
  await git(gitDir, 'push', '--force', daemon.repoUrl(repo), 'main', 'side');
  assert.deepEqual(await find('author:tester', { repo }), ['commit git Move it', 'commit git Reworded']);
  assert.deepEqual(await find('removed:walrus added:seal', { repo }), ['commit git Move it']);
  const found = async () =>
    (await searchWhenCurrent(daemon, { query: 'feed_', repo })).items.map(
      ({ ref, path }) => `${ref.name} ${path}`,
    );
  assert.deepEqual(await found(), ['main src/walrus.py']);
  await daemon.rpc('repo.update', { repo, defaultBranch: 'side' });
  assert.deepEqual(await found(), ['side seal.py']);
  await daemon.rpc('repo.update', { repo, landingRev: 'branch:main' });
  assert.deepEqual(await found(), ['main src/walrus.py']);
});

test('an index that is damaged or missing is built again', async () => {
  const expected = await find('walrus');
  for (const name of readdirSync(indexDir, { recursive: true }).map(String))
    if (name.endsWith('.segment')) writeFileSync(join(indexDir, name), 'rubbish');
  assert.ok((await daemon.rpc('search.query', { query: 'walrus' })).behindCount > 0);
  assert.deepEqual(await find('walrus'), expected);
  rmSync(indexDir, { recursive: true });
  assert.deepEqual(await find('walrus'), expected);
});

test('index-create finds what was changed on disk, with the daemon running or stopped', async () => {
  const create = (...args) => command(['index-create', '--data', dataDir, ...args]);
  await git(gitDir, 'commit', '--allow-empty', '-m', 'Sneaked in');
  await git(gitDir, 'push', daemon.repoPath('git'), 'side');
  const running = await create('--update-only', 'git', '--repo-location', join(dataDir, 'repos'));
  assert.match(running.stdout, /Done\. Files in the index: 15, commits: 7, size: /, running.output);
  assert.deepEqual(await find('sneaked'), ['commit git Sneaked in']);
  await refused(daemon.rpc('search.reindex', { repos: ['git', 'nope'] }), 'not_found', /`nope`/);

  await daemon.stop('SIGKILL');
  const segments = () =>
    readdirSync(indexDir, { recursive: true }).filter((name) => name.includes('.segment'));
  const before = segments();
  const stopped = await create('-f', '--index-only', 'git, hg,kept');
  assert.match(stopped.stdout, /^\[\d\/3\] \w[^]*Files in the index: 15, commits: 7/, stopped.output);
  assert.deepEqual(
    segments().filter((name) => before.includes(name)),
    [],
  );
});

test('at a start, what lacks an index of this version gets one unasked, and a broken repository is reported', async () => {
  rmSync(indexDir, { recursive: true });
  mkdirSync(join(dataDir, 'search', 'v0'));
  rmSync(join(dataDir, 'repos', 'hg'), { recursive: true });
  daemon = await startDaemon(settings, { dataDir });
  const status = await until(async () => {
    const now = await daemon.rpc('search.getStatus');
    return now.behindCount === 1 && now.failures.length > 0 && now;
  }, 'two indexes and a failure');
  assert.deepEqual([status.files, status.commits, status.failures[0].repo], [10, 5, 'hg']);
  assert.ok(!existsSync(join(dataDir, 'search', 'v0')));
  const found = await daemon.rpc('search.query', { query: 'narwhal' });
  assert.deepEqual([linesOf(found), found.behind], [['content kept src/walrus.py'], ['hg']]);
});

test('uploads that are open but silent do not hold the index back', async () => {
  const site = await startDaemon(settings);
  const stalled = [await stalledPush(site, 'git'), await stalledPush(site, 'hg')];
  await git(gitDir, 'push', await site.createRepo('beside', 'git'), 'main');
  const found = await searchWhenCurrent(site, { query: 'feed_' });
  assert.deepEqual(linesOf(found), ['content beside src/walrus.py']);
  for (const { release, result } of stalled) {
    release();
    assert.equal((await result).code, 0);
  }
});
