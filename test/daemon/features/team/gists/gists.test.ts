import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { Gists } from '../../../../../daemon/features/team/gists/records.ts';
import { DataFolder } from '../../../../../daemon/base/store/data-folder.ts';
import { Store, THE_SERVER } from '../../../../../daemon/base/store/store.ts';
import { admin, faliro, startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { attempt } from '../../../../support/run.ts';
import { openStore } from '../../../../support/store.ts';
import { apiOf } from '../../../compat/kallithea/support.ts';

const latin1 = Buffer.from('Grüße aus Köln\n', 'latin1');
const binary = Buffer.from([1, 0, 255]);
const [firstHash, secondHash] = ['abc1'.padEnd(40, '0'), 'abc2'.padEnd(40, '0')];
const old = { ownerId: 2, description: 'Old', createdAt: 1000, modifiedAt: 2000, expiresAt: null };
const oldRevisions = [
  { hash: firstHash, author: 'then', time: 1000, files: [{ name: 'a.txt', bytes: Buffer.from('one') }] },
  {
    hash: secondHash,
    author: 'then',
    time: 2000,
    files: [
      { name: 'a.txt', bytes: latin1 },
      { name: 'b.bin', bytes: binary },
    ],
  },
];

/** A data folder with gists as an import leaves them. */
async function importedFolder() {
  const dataDir = join(tempFolder(), 'data');
  const folder = new DataFolder(dataDir);
  await folder.prepare();
  const store = new Store(folder.storeDir);
  const gists = new Gists(store);
  await store.commit(THE_SERVER, (transaction) => {
    gists.add(transaction, { ...old, id: 7, accessId: '7', type: 'public' }, oldRevisions);
    gists.add(transaction, { ...old, id: 8, accessId: '9', type: 'public', expiresAt: 3000 }, oldRevisions);
  });
  await store.close();
  return dataDir;
}

const daemon = await startDaemon(
  {
    max_gist_size: '1KiB',
    max_gist_files: 3,
    max_gist_revisions: 3,
    gist_alias_url: 'https://gist.example.com/{gistid}',
  },
  { dataDir: await importedFolder() },
);
const { rpc } = daemon;
const api = apiOf(daemon);
const [ann, ben] = [await daemon.createUser('ann'), await daemon.createUser('ben')];
const file = (name: string, text = name) => ({ name, text });
const create = (params = {}, as: { key: string } = ann) =>
  rpc('gist.create', { files: [file('a.txt')], ...params }, as);
const raw = (path: string, headers = {}) => fetch(`${daemon.url}/_admin/gists/${path}`, { headers });
const rawText = async (path: string) => (await raw(path)).text();
const rawBytes = async (path: string) => Buffer.from(await (await raw(path)).arrayBuffer());
const idsOf = ({ items }) => items.map(({ accessId }) => accessId);
const eventsAbout = async (type: string, id: number) =>
  (await rpc('journal.list', { types: [type] })).items.filter(({ data }) => data.gistId === id);

test('an imported gist keeps its ids, times, hashes and bytes, also through an edit', async () => {
  const { gist, revision } = await rpc('gist.get', { gist: '7', rev: 'abc1' }, null);
  assert.deepEqual(
    [gist.id, gist.createdAt, gist.latest.hash, revision.hash],
    [7, 1000, secondHash, firstHash],
  );
  assert.equal(await rawText(`7/${firstHash}/raw/a.txt`), 'one');
  assert.equal(await rawText('7/0/raw'), 'one');
  await refused(rpc('gist.get', { gist: '7', rev: 'abc' }), 'not_found', /several revisions/);
  await refused(rpc('gist.get', { gist: '7', rev: 'abd' }), 'not_found', /no revision/);
  assert.deepEqual((await rpc('gist.open', { gist: '7' })).files, [
    { name: 'a.txt', text: 'Grüße aus Köln\n' },
    { name: 'b.bin', text: null },
  ]);
  await rpc('gist.update', {
    gist: '7',
    files: [
      { name: 'renamed.txt', keep: 'a.txt' },
      { name: 'b.bin', keep: 'b.bin' },
    ],
  });
  assert.deepEqual(await rawBytes('7/tip/raw/renamed.txt'), latin1);
  assert.deepEqual(await rawBytes('7/tip/raw'), Buffer.concat([latin1, Buffer.from('\n\n'), binary]));
  assert.match((await raw('7/tip/raw/b.bin')).headers.get('content-disposition')!, /^attachment/);
  assert.equal((await rpc('gist.getFile', { gist: '7', name: 'b.bin' })).content.form, 'binary');
});

test('files come highlighted, and Markdown rendered and sanitised', async () => {
  const files = [file('a.py', 'def f(): pass\n'), file('b.md', '# Hi\n<script>alert(1)</script>')];
  const { accessId: gist, id, aliasUrl } = await create({ files });
  assert.deepEqual([gist, aliasUrl], [String(id), `https://gist.example.com/${id}`]);
  const code = await rpc('gist.getFile', { gist, name: 'a.py' }, null);
  assert.deepEqual([code.content.language, code.content.lines[0][0][0], code.html], ['python', 'def', null]);
  const { html } = await rpc('gist.getFile', { gist, name: 'b.md' }, null);
  assert.match(html, /<h1[^>]*>Hi/);
  assert.doesNotMatch(html, /<script/);
});

test('a private gist opens by its link, which reaches no list and no event', async () => {
  const { accessId: gist, id } = await create({ type: 'private', description: 'Hush' });
  assert.match(gist, /^[2-9a-hj-np-zA-HJ-NP-Z]{20}$/);
  await rpc('gist.update', { gist, files: [file('b.txt')] }, ann);
  assert.equal((await rpc('gist.get', { gist }, null)).gist.canChange, false);
  assert.deepEqual(idsOf(await rpc('user.listGists', { type: 'private' }, ann)), [gist]);
  for (const method of ['gist.list', 'user.listGists', 'journal.list'])
    assert.doesNotMatch(JSON.stringify(await rpc(method)), new RegExp(`${gist}|Hush`), method);
  await refused(rpc('gist.get', { gist: String(id) }, ben), 'not_found');
  assert.equal(await api.error('get_gist', { gistid: id }, ben), `gist \`${id}\` does not exist`);
  for (const method of ['gist.open', 'gist.update', 'gist.delete'])
    await refused(rpc(method, { gist }, ben), 'forbidden');
});

test('each change of the files is a revision, and a stale parent changes nothing', async () => {
  const { accessId: gist, latest: first } = await create();
  const update = (params) => rpc('gist.update', { gist, ...params }, ann);
  assert.equal((await update({ files: [file('a.txt')], description: 'New' })).latest.hash, first.hash);
  const { latest: second } = await update({ parent: first.hash, files: [file('a.txt', 'two')] });
  await refused(
    update({ parent: first.hash, files: [file('c')], description: 'Lost' }),
    'conflict',
    /`ann` has changed/,
  );
  assert.equal((await rpc('gist.get', { gist })).gist.description, 'New');
  const { latest: third } = await update({ files: [file('a.txt')] });
  assert.deepEqual((await rpc('gist.listRevisions', { gist })).items, [third, second, first]);
  assert.equal(new Set([first.hash, second.hash, third.hash]).size, 3);
  assert.equal(await rawText(`${gist}/${second.hash.slice(0, 12)}/raw/a.txt`), 'two');
  await refused(update({ files: [file('d')] }), 'limit_exceeded', /max_gist_revisions/);
  await rpc('gist.delete', { gist }, ann);
  assert.equal((await raw(`${gist}/${second.hash}/raw`)).status, 404);
});

test('bad files are refused by their cause', async () => {
  const cases: [object[], RegExp][] = [
    [[], /at least one file/],
    [[file('dir/a')], /no folders/],
    [[file('..')], /must not be/],
    [[file('a\nb')], /one line/],
    [[file('a'), file('a')], /two files are named `a`/],
    [['a', 'b', 'c', 'd'].map((name) => file(name)), /max_gist_files/],
    [[file('a', 'ü'.repeat(300)), file('b', 'ü'.repeat(300))], /max_gist_size/],
  ];
  for (const [files, message] of cases) await assert.rejects(create({ files }), { message });
  const files = { a: { content: 'a' } };
  assert.match(await api.error('create_gist', { files, lifetime: 'soon' }, ann), /minutes above 0/);
  assert.match(
    await api.error('create_gist', { files, gist_type: 'secret' }, ann),
    /^failed to create gist: type/,
  );
  assert.match(await api.error('create_gist', { files, owner: 'ben' }, ann), /only administrators/);
});

test('raw links are guarded plain text, for those who may visit the site', async () => {
  const { accessId } = await create({ files: [file('ä b.html', '<script>1</script>')] });
  const path = `${accessId}/tip/raw/${encodeURIComponent('ä b.html')}`;
  const { headers } = await raw(path);
  assert.equal(headers.get('content-type'), 'text/plain; charset=utf-8');
  assert.match(headers.get('content-security-policy')!, /sandbox/);
  assert.equal(headers.get('x-content-type-options'), 'nosniff');
  assert.equal((await raw(path, { 'if-none-match': headers.get('etag') })).status, 304);
  assert.equal((await raw(`${accessId}/tip/raw/other`)).status, 404);
  await rpc('defaults.update', { anonymous: false });
  assert.equal((await raw(path)).status, 401);
  assert.equal(await rawText(`${path}?api_key=${ben.key}`), '<script>1</script>');
  await rpc('defaults.update', { anonymous: true });
});

test('a gist is erased when it expires, or at the next start', async () => {
  const kept = await create({ lifetimeSeconds: 3600 });
  const { accessId: gist, id } = await create();
  assert.equal(
    (await rpc('gist.update', { gist: kept.accessId, description: 'x' }, ann)).expiresAt,
    kept.expiresAt,
  );
  await rpc('gist.update', { gist, lifetimeSeconds: 1 }, ann);
  await until(async () => (await eventsAbout('gist.expired', id)).length, 'the gist to be erased');
  assert.equal((await eventsAbout('gist.expired', 8)).length, 1);
  await refused(rpc('gist.get', { gist }), 'not_found');
  assert.equal(idsOf(await rpc('gist.list'))[0], kept.accessId);
});

test("a deleted user's gists pass to the administrator, and keep their addresses", async () => {
  const made = [await create({ owner: 'ben' }, admin), await create({ type: 'private' }, ben)];
  await rpc('user.delete', { user: 'ben' });
  for (const { accessId, type } of made) {
    const { gist } = await rpc('gist.get', { gist: accessId });
    assert.deepEqual([gist.owner, gist.type], ['admin', type]);
  }
});

test('removing a gist leaves no record behind, and a new one takes no imported address', async () => {
  const store = openStore();
  const gists = new Gists(store);
  await store.commit(THE_SERVER, (transaction) => {
    const imported = gists.add(transaction, { ...old, id: 1, accessId: '2', type: 'public' }, oldRevisions);
    const added = gists.add(transaction, { ...old, type: 'public' }, oldRevisions);
    assert.equal(added.accessId, '3');
    for (const gist of [imported, added]) gists.remove(transaction, gist);
  });
  for (const name of ['gists', 'gistRevisions', 'gistContents']) {
    const collection = store.collection(name, {});
    assert.deepEqual([collection.lastId > 0, collection.all()], [true, []], name);
  }
});

test('kallithea-gist takes a file or a pipe, and refuses binary input', async () => {
  const program = [
    join(dirname(faliro), 'kallithea-gist.js'),
    `--apihost=${daemon.url}`,
    `--apikey=${ann.key}`,
  ];
  const run = (args: string[], input?: string | Buffer) =>
    attempt(process.execPath, [...program, ...args], { input });
  const piped = await run(['-p', '-d', 'Log', '-l', '60'], 'piped\n');
  const [, gist] = /^Created private gist https:\/\/gist\.example\.com\/(\w{20})\n$/.exec(piped.output)!;
  assert.equal(await rawText(`${gist}/tip/raw/gistfile1.txt`), 'piped\n');
  const { description, createdAt, expiresAt } = (await rpc('gist.get', { gist })).gist;
  assert.deepEqual([description, Math.round((expiresAt - createdAt) / 60_000)], ['Log', 60]);

  const path = join(tempFolder(), 'notes.md');
  writeFileSync(path, 'Grüße');
  const { access_id } = JSON.parse((await run(['--format', 'json', path])).stdout).gist;
  assert.equal(await rawText(`${access_id}/tip/raw/notes.md`), 'Grüße');
  const { code, stderr } = await run(['-'], binary);
  assert.deepEqual([code, stderr], [1, 'kallithea-gist: the input is binary, and a gist holds text\n']);
});
