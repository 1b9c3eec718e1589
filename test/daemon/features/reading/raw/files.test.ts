import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { disposition } from '../../../../../daemon/features/reading/raw/serving/replies.ts';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { git } from '../../../../support/run.ts';
import { basic } from '../../../../support/sign-in.ts';
import { bearer, get, readFeed, serveFiles } from './serving.ts';

const large = seededBytes('large', 5 * 2 ** 20 + 1);
const oddName = 'a "b"; ü\n100%.bin';
const daemon = await startDaemon({
  log_level: 'debug',
  url_prefix: '/code',
  canonical_url: 'https://example.com/code/',
  max_archives: 1,
  rss_include_diff: true,
  rss_cut_off_limit: 1000,
  api_access_controllers_whitelist: 'FilesController:raw, FilesController:rawfile',
});
await serveFiles(daemon, 'team/site', {
  'page.html': '<script>alert(1)</script>',
  'app.js': 'alert(1)',
  'logo.SVG': '<svg xmlns="http://www.w3.org/2000/svg"/>',
  'long.txt': '€'.repeat(500_000),
  empty: '',
  large,
  [oddName]: '\0',
});
await daemon.rpc('repo.update', { repo: 'team/site', private: true });
const stranger = await daemon.createUser('stranger');
const page = 'team/site/raw/main/page.html';
const byPassword = { authorization: basic(admin.username, admin.password) };
const browser = { accept: 'text/html,*/*;q=0.8' };

test('no file is served as something that could run in our origin', async () => {
  const cases = [
    ['raw', 'page.html', 'text/plain; charset=utf-8', 'inline'],
    ['raw', 'app.js', 'text/plain; charset=utf-8', 'inline'],
    ['raw', 'long.txt', 'text/plain; charset=utf-8', 'inline'],
    ['raw', 'empty', 'text/plain; charset=utf-8', 'inline'],
    ['raw', 'logo.SVG', 'image/svg+xml', 'inline'],
    ['raw', 'large', 'application/octet-stream', 'attachment'],
    ['rawfile', 'page.html', 'application/octet-stream', 'attachment'],
    ['rawfile', 'app.js', 'application/octet-stream', 'attachment'],
    ['rawfile', 'logo.SVG', 'image/svg+xml', 'attachment'],
  ];
  for (const [view, name, type, kind] of cases) {
    const { headers } = await get(daemon, `team/site/${view}/main/${name}`);
    assert.equal(headers['content-type'], type, name);
    assert.equal(headers['content-disposition'], `${kind}; filename="${name}"`);
    assert.match(headers['content-security-policy'], /^default-src 'none';.* sandbox$/);
    assert.equal(headers['x-content-type-options'], 'nosniff');
    assert.equal(headers['referrer-policy'], 'no-referrer');
  }
});

test("a slash in a branch's name works whether or not a proxy has decoded it", async () => {
  await git(daemon.repoPath('team/site'), 'branch', 'feature/a#b%c+d', 'main');
  for (const slash of ['%2F', '/']) {
    const { bytes } = await get(daemon, `team/site/raw/feature${slash}a%23b%25c%2Bd/app.js`);
    assert.equal(String(bytes), 'alert(1)');
  }
});

test('any file name stays text in Content-Disposition', async () => {
  const shape = /^attachment; filename="[ !#-[\]-~]*"(?:; filename\*=UTF-8''((?:%[\dA-F]{2})+))?$/;
  const { headers } = await get(daemon, `team/site/rawfile/main/${encodeURIComponent(oddName)}`);
  assert.equal(
    decodeURIComponent(shape.exec(headers['content-disposition'])![1]),
    oddName.replace('\n', '_'),
  );
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (name) => {
      const [, exact = ''] = shape.exec(disposition('attachment', name)['content-disposition'])!;
      assert.doesNotMatch(decodeURIComponent(exact), /[\p{Cc}/\\]/u);
    }),
    { seed: 1 },
  );
});

test('a large file arrives whole; HEAD and a cached copy cost no body', async () => {
  const path = 'team/site/rawfile/main/large';
  const { bytes, headers } = await get(daemon, path);
  assert.ok(bytes.equals(large));
  assert.equal(headers['content-length'], String(large.length));
  const head = await get(daemon, path, bearer(admin), 'HEAD');
  assert.deepEqual([head.status, head.headers.etag, head.text], [200, headers.etag, '']);
  assert.equal(head.headers['content-length'], String(large.length));
  assert.equal((await get(daemon, page, bearer(admin), 'HEAD')).headers['content-length'], '25');
  const cached = { ...bearer(admin), 'if-none-match': headers.etag };
  assert.equal((await get(daemon, path, cached)).status, 304);
  assert.equal((await get(daemon, page, cached)).status, 200);
  assert.equal((await get(daemon, path, { 'if-none-match': headers.etag })).status, 401);
});

test('a key, a password or the cookie lets a reader in, also by a link from another site', async () => {
  const signedIn = await fetch(`${daemon.url}/_admin/rpc`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({
      jsonrpc: '2.0',
      id: 1,
      method: 'session.signIn',
      params: { username: admin.username, password: admin.password },
    }),
  });
  const cookie = signedIn.headers.get('set-cookie')!.split(';')[0];
  for (const headers of [
    { authorization: basic(admin.username, admin.password) },
    { authorization: basic(admin.username, admin.key) },
    { cookie, 'sec-fetch-site': 'cross-site' },
  ])
    assert.equal((await get(daemon, page, headers)).status, 200);
  assert.equal((await get(daemon, `code/${page}?api_key=${admin.key}`, {})).status, 200);
  assert.equal((await get(daemon, `${page}?api_key=${admin.key}`, bearer(stranger))).status, 404);
  assert.match(daemon.output.stderr, /raw\/main\/page\.html/);
  assert.ok(!daemon.output.stderr.includes(admin.key));
});

test('without access a browser is sent to sign in, and other clients get 401', async () => {
  const address = `code/${page}?x=1`;
  const sent = await get(daemon, address, browser);
  const target = new URL(sent.headers.location, `${daemon.url}/${address}`);
  assert.deepEqual(
    [sent.status, target.pathname, target.searchParams.get('came_from')],
    [302, '/code/_admin/login', `/${address}`],
  );
  const asked = await get(daemon, page, {});
  assert.deepEqual([asked.status, asked.headers['www-authenticate']], [401, 'Basic realm="Faliro"']);
  const wrong = await get(daemon, `${page}?api_key=${'b'.repeat(40)}`, browser);
  assert.deepEqual([wrong.status, wrong.text], [401, 'the API key is not valid\n']);
});

test('an unreadable repository looks like a missing one', async () => {
  for (const headers of [{}, browser, bearer(stranger), { ...browser, ...bearer(stranger) }])
    for (const rest of ['raw/main/page.html', 'files/main/raw/x', 'feed/rss', 'archive/main.zip']) {
      const [hidden, missing] = await Promise.all(
        ['site', 'none'].map(async (name) => {
          const { status, text, headers: got } = await get(daemon, `team/${name}/${rest}`, headers);
          return JSON.stringify([status, text, Object.keys(got), got.location]).replaceAll(name, 'R');
        }),
      );
      assert.equal(hidden, missing);
    }
});

test('the whitelist limits keys, however they are sent, but not passwords', async () => {
  const patch = 'team/site/changeset-patch/main';
  const refused = await get(daemon, `${patch}?api_key=${admin.key}`, {});
  assert.equal(refused.status, 403);
  assert.match(refused.text, /ChangesetController:changeset_patch .*api_access_controllers_whitelist/);
  const status = async (path: string, authorization: string) =>
    (await get(daemon, path, { authorization }, 'HEAD')).status;
  assert.equal(await status(patch, `Bearer ${admin.key}`), 403);
  assert.equal(await status(patch, basic(admin.username, admin.key)), 403);
  assert.equal(await status(patch, basic(admin.username, admin.password)), 200);
});

test('a repository is found by its id and its former name, and pages are left to the UI', async () => {
  await serveFiles(daemon, 'team/raw/old', { 'raw/a.txt': 'text' });
  const { id } = await daemon.rpc('repo.rename', { repo: 'team/raw/old', name: 'team/raw/new' });
  for (const name of [`_${id}`, 'team/raw/old', 'team/raw/new'])
    assert.equal((await get(daemon, `${name}/raw/tip/raw/a.txt`)).text, 'text');
  for (const path of ['team/raw/new', 'team/raw/new/files/tip/raw/a.txt', 'team/site/diff/app.js?diff2=main'])
    assert.match((await get(daemon, path, { ...browser, ...bearer(admin) })).text, /<faliro-app>/);
});

test('an archive waits for its turn, which a client that leaves gives up', async () => {
  const copies = Array.from({ length: 20 }, (_, at) => [`${at}`, large]);
  await serveFiles(daemon, 'bulky', Object.fromEntries(copies));
  const stalled = await fetch(`${daemon.url}/bulky/archive/main.tar`, { headers: byPassword });
  let hasStarted = false;
  const waiting = fetch(`${daemon.url}/team/site/archive/main.zip`, { headers: byPassword });
  void waiting.then(() => (hasStarted = true));
  assert.equal((await get(daemon, 'bulky/archive/main.tar', byPassword, 'HEAD')).status, 200);
  assert.ok((await get(daemon, 'bulky/raw/main/0')).bytes.equals(large));
  assert.equal(hasStarted, false);
  await stalled.body!.cancel();
  assert.ok((await (await waiting).arrayBuffer()).byteLength > large.length);
});

test('a feed keeps any message as text, cuts a long diff, and links to the canonical URL', async () => {
  const message = `<![CDATA[<script>]]> &amp; \x01\x1b${'😀'.repeat(200)}`;
  await serveFiles(daemon, 'news', { '<a "b">': '<img>\x02\uffff\n', long: 'line\n'.repeat(1000) }, message);
  for (const kind of ['rss', 'atom']) {
    const [{ title, link, html }] = (await readFeed(await get(daemon, `news/feed/${kind}`))).entries;
    assert.match(title.trim(), /^<!\[CDATA\[<script>\]\]> &amp; (😀){60,80}…$/u);
    assert.match(link, /^https:\/\/example\.com\/code\/news\/changeset\/[\da-f]{40}$/);
    assert.doesNotMatch(html, /<(?!\/?(p|pre|br|a)>|a href="https:)/);
    assert.match(
      html,
      /added &#60;a &#34;b&#34;&#62; \(1 lines added.*\nadded long<.*\+&#60;img.*was cut off/s,
    );
  }
});
