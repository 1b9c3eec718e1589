import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import iconv from 'iconv-lite';
import { admin, NO_PASSWORD, startDaemon } from '../../../../support/daemon.ts';
import { git } from '../../../../support/run.ts';
import { systems } from '../../team/review/support.ts';
import { searchWhenCurrent } from '../search/support.ts';

const daemon = await startDaemon({ search_delay: '0.05s' });
const { rpc } = daemon;
const textOf = (tokens) =>
  tokens
    .map(([text]) => text)
    .join('')
    .replace('\uFEFF', '');
const wide = (text) => iconv.encode(text, 'utf-16');

async function serverRepo({ type, main, init, commit, push }: (typeof systems)[number]) {
  const repo = `team/${type}`;
  const [url, dir] = [await daemon.createRepo(repo, type), await init()];
  symlinkSync('pkg/README.md', join(dir, 'README.md'));
  await commit(dir, { 'pkg/README.md': '# Package\n', 'q.sql': wide('SELECT 1\r\n-- Ċ\r\n'), 'out/x': '' });
  symlinkSync('../../README.md', join(dir, 'out/README.md'));
  const head = await commit(dir, { 'q.sql': wide('SELECT 2\r\n-- Ċ\r\n') });
  await push(dir, url, main);
  return { type, repo, head };
}

// All before the first test: the daemon is stopped as soon as no test is waiting.
const repos = [await serverRepo(systems[0]!), await serverRepo(systems[1]!)];

for (const { type, repo, head } of repos) {
  test(`${type}: a README shows through a link, and in a folder`, async () => {
    for (const path of [undefined, 'pkg']) {
      const found = await rpc('file.render', { repo, path });
      assert.deepEqual([found.path, />Package</.test(found.html)], ['pkg/README.md', true]);
    }
    assert.equal(await rpc('file.render', { repo, path: 'out' }), null);
  });

  test(`${type}: UTF-16 with a mark is text in the file view, diffs and search`, async () => {
    const { content } = await rpc('file.get', { repo, path: 'q.sql' });
    assert.deepEqual(content.lines.map(textOf), ['SELECT 2', '-- Ċ']);
    const { hunks } = await rpc('diff.get', { repo, head, path: 'q.sql' });
    assert.deepEqual(
      hunks.flat().map(({ tokens }) => textOf(tokens)),
      ['SELECT 1', 'SELECT 2', '-- Ċ'],
    );
    const { items } = await searchWhenCurrent(daemon, { repo, query: 'select' });
    assert.deepEqual(
      items.map(({ path }) => path),
      ['q.sql'],
    );
    assert.ok((await rpc('file.blame', { repo, path: 'q.sql' })).runs.length > 0);
  });

  test(`${type}: \`go get\` is told where a package is, if it may read that`, async () => {
    const ask = (name, headers = {}) => fetch(`${daemon.url}/${name}/pkg?go-get=1`, { headers });
    const meta = `<meta name="go-import" content="${new URL(daemon.url).host}/${repo} ${type} ${daemon.url}/${repo}">`;
    assert.ok((await (await ask(repo)).text()).includes(meta));
    await rpc('repo.update', { repo, private: true });
    const [hidden, missing] = [await ask(repo), await ask('team/missing')];
    assert.deepEqual([hidden.status, await hidden.text()], [401, await missing.text()]);
    assert.ok((await (await ask(repo, { authorization: `Bearer ${admin.key}` })).text()).includes(meta));
  });
}

test('each form of address that git takes for this server links to the submodule', async () => {
  const { init, commit, push } = systems[0]!;
  const library = await init();
  const id = await commit(library, { file: 'x' });
  await push(library, await daemon.createRepo('team/lib', 'git'), 'main');
  const addresses = `../lib ../lib.git/ ./../lib /team/lib https://me@example.com:8443/team/lib.git
    ssh://git@example.com:2222/team/lib git+ssh://example.com/team/lib ssh://[::1]:22/team/lib
    git@example.com:team/lib.git git@example.com:/team/lib example.com:team/lib 10.0.0.1:team/lib
    my_alias:team/lib git@[::1]:team/lib [git@example.com:2222]:team/lib`.split(/\s+/);
  const dir = await init();
  await commit(dir, {
    '.gitmodules': addresses.map((url, at) => `[submodule "m${at}"]\npath = m${at}\nurl = ${url}\n`).join(''),
  });
  await git(
    dir,
    'update-index',
    '--add',
    ...addresses.flatMap((_, at) => ['--cacheinfo', `160000,${id},m${at}`]),
  );
  await git(dir, 'commit', '-m', 'Submodules');
  await push(dir, await daemon.createRepo('team/app', 'git'), 'main');
  const { items } = await rpc('file.list', { repo: 'team/app' });
  assert.deepEqual(
    Object.fromEntries(addresses.map((url, at) => [url, items[at].subrepo.repo])),
    Object.fromEntries(addresses.map((url) => [url, 'team/lib'])),
  );
});

test('mentions come from the rendered text, and take any user name', async () => {
  const names = ['x', '_bot_', 'a.b-c', 'dash-', 'quiet'];
  const ids: number[] = [];
  for (const name of names) ids.push((await daemon.createUser(name, NO_PASSWORD)).id);
  const text = [
    '@x, (@_bot_) @A.b-c. **@dash-**',
    'https://example.com/@quiet/post ``a ` @quiet`` [@quiet](/) me@quiet node_modules/@quiet <!-- @quiet -->',
    '    @quiet',
    '- a\n\n  ```\n  @quiet\n  ```',
  ].join('\n\n');
  await rpc('comment.create', { repo: 'team/git', rev: 'main', text });
  const [event] = (await rpc('journal.list', { types: ['comment.created'] })).items;
  assert.deepEqual(event.data.mentionedIds, ids.slice(0, -1));
});

test("a mention's bold text takes in a last dot or dash only if the user's name has it", async () => {
  for (const name of ['dot.', 'd-']) await daemon.createUser(name, NO_PASSWORD);
  const { html } = await rpc('comment.create', { repo: 'team/git', rev: 'main', text: '@dot. @d-. @admin.' });
  assert.equal(html.trim(), '<p><strong>@dot.</strong> <strong>@d-</strong>. <strong>@admin</strong>.</p>');
});
