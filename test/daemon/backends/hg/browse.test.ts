import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { openMercurialHistory } from '../../../../daemon/backends/hg/browse/reader.ts';
import { atEnd, seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { commandServer } from '../../../support/histories.ts';
import {
  collect,
  readFileAt,
  startReader,
  usualDiff,
  walkAll,
  wholeLog,
} from '../../../support/history-readers.ts';
import { hg as runHg } from '../../../support/run.ts';

const reader = startReader(openMercurialHistory);
const { command, end } = commandServer(tempFolder());
atEnd(end);

async function newRepo(...config: string[]) {
  const path = tempFolder();
  await command('init', path, ...config.flatMap((setting) => ['--config', setting]));
  const hg = (...args: string[]) => command('--cwd', path, '-R', path, ...args);
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), content);
  };
  async function commit(files: Record<string, string | Buffer>, ...options: string[]) {
    for (const [name, content] of Object.entries(files)) write(name, content);
    await hg('commit', '--addremove', '-m', 'Change', '-u', 'Tester', ...options);
    return hg('log', '-r', '.', '-T', '{node}');
  }
  const place = { path, generation: 0 };
  return { path, place, hg, write, commit, history: reader.open(place) };
}

const stateOf = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => [
    name,
    statSync(join(folder, name)).mtimeMs,
  ]);

test('secret and hidden changesets do not exist, alone or in a union, and reading writes nothing', async () => {
  const [repo, fork] = [await newRepo(), await newRepo()];
  const { history } = repo;
  assert.deepEqual(
    [await history.resolve('tip'), await wholeLog(history), await history.refs()],
    [undefined, [], []],
  );
  const root = await repo.commit({ a: '1\n' });
  await fork.hg('pull', '--update', repo.path);
  await repo.hg('phase', '--draft', '--force', root);
  const evolve = ['--config', 'experimental.evolution=all'];
  const hidden = await repo.commit({ a: '2\n' });
  const amended = await repo.commit({ a: '3\n' }, '--amend', ...evolve);
  await repo.hg('branch', 'quiet');
  const secret = await repo.commit({ a: '4\n' }, '--secret');
  await repo.hg('bookmark', 'private');
  await fork.hg('rename', 'a', 'b');
  const forked = await fork.commit({});
  const forkSecret = await fork.commit({ b: '5\n' }, '--secret');
  const before = [stateOf(repo.path), stateOf(fork.path)];

  for (const symbol of [
    hidden,
    hidden.slice(0, 12),
    '1',
    secret,
    secret.slice(0, 12),
    '3',
    'quiet',
    'private',
  ])
    assert.equal(await history.resolve(symbol), undefined, symbol);
  for (const query of [{}, { path: 'a' }, { branch: 'default' }, { oldest: root }])
    assert.deepEqual(await wholeLog(history, query), [amended, root]);
  assert.deepEqual([await history.children(root), await history.children(amended)], [[amended], []]);
  assert.deepEqual((await history.changesets([amended]))[0].marks, ['draft']);

  const union = reader.openUnion(repo.place, fork.place);
  for (const id of [hidden, secret, forkSecret])
    await assert.rejects(union.list(id, ''), { code: 'not_found' });
  assert.deepEqual([await union.children(root), await union.children(forked)], [[amended, forked], []]);
  assert.deepEqual(await wholeLog(union, { heads: [forked], path: 'b' }), [forked, root]);
  assert.match(await collect(union.rawDiff(amended, forked, usualDiff)), /rename from a\n[^]*-3\n\+1\n$/);
  assert.match(await collect(union.rawDiff(forked, amended, usualDiff)), /rename from b\n[^]*-1\n\+3\n$/);
  assert.deepEqual([stateOf(repo.path), stateOf(fork.path)], before);

  await repo.hg('phase', '--draft', secret);
  assert.equal(await history.resolve('private'), secret, 'a change on disk is seen without a new generation');
  assert.deepEqual(await wholeLog(history, { path: 'a' }), [secret, amended, root]);
});

test('closed branches, bookmarks and reverted files, with hg import --exact', async () => {
  const [repo, copy] = [await newRepo(), await newRepo()];
  const { history } = repo;
  const root = await repo.commit({ text: 'one\n', binary: Buffer.of(0, 1), empty: '', marked: '\x01\nx' });
  await repo.hg('branch', 'old work');
  await repo.hg('rename', 'binary', 'moved');
  const edit = await repo.commit({ text: 'two', moved: Buffer.of(0, 2), marked: '\x01\nyz' });
  await repo.hg('update', root);
  const other = await repo.commit({ 'with space': 'x\n' });
  await repo.hg('merge', edit);
  const merge = await repo.commit({});
  const reverted = await repo.commit({ text: 'one\n' });
  await repo.hg('update', edit);
  const closing = await repo.commit({}, '--close-branch');
  await repo.hg('bookmark', '-r', other, 'mark');

  assert.deepEqual(await history.refs(), [
    { kind: 'branch', name: 'default', id: reverted, closed: false },
    { kind: 'branch', name: 'old work', id: closing, closed: true },
    { kind: 'bookmark', name: 'mark', id: other, closed: false },
  ]);
  assert.deepEqual((await history.changesets([closing]))[0].marks, ['draft', 'closed']);
  assert.deepEqual(await wholeLog(history, { branch: 'old work' }), [closing, edit]);
  assert.deepEqual(await wholeLog(history, { branch: 'mark' }), [other, root]);
  const changed = (await history.changes(root, reverted)).map(({ after }) => after!.path);
  assert.deepEqual(changed, ['marked', 'moved', 'with space']);
  assert.equal(String(await readFileAt(history, edit, 'marked')), '\x01\nyz');
  assert.deepEqual(await history.sizes([(await history.entry(edit, 'marked'))!.contentId]), [4]);

  const patch = join(tempFolder(), 'patch');
  for (const id of [root, edit, other, merge]) {
    writeFileSync(patch, await buffer(history.patch(id, usualDiff)));
    await copy.hg('import', '--exact', patch);
    assert.equal(await copy.history.resolve('tip'), id);
  }
});

test('users and messages keep their bytes, and no setting of the repository runs', async () => {
  const repo = await newRepo();
  const extension = join(tempFolder(), 'old.py');
  // As Mercurial did before it stored UTF-8.
  writeFileSync(
    extension,
    'from mercurial import encoding\nencoding.fromlocal = lambda text: text.replace(b"e", b"\\xe9") if text.endswith(b"!") else text\n',
  );
  repo.write('a', '');
  await runHg(
    repo.path,
    '--config',
    `extensions.old=${extension}`,
    'commit',
    '-A',
    '-m',
    'cafe!',
    '-u',
    'Rene!',
  );
  const trace = join(tempFolder(), 'ran');
  writeFileSync(extension, `open(${JSON.stringify(trace)}, 'w')\n`);
  repo.write('.hg/hgrc', `[extensions]\nold = ${extension}\n`);
  const [{ author, message }] = await repo.history.changesets(await wholeLog(repo.history));
  assert.deepEqual([author, message], ['R\xe9n\xe9!', 'caf\xe9!']);
  assert.throws(() => statSync(trace));
});

test('a largefile has its real name, and its real content once the store has it', async () => {
  const repo = await newRepo();
  const { history } = repo;
  const content = Buffer.from('one\ntwo\n');
  const hash = createHash('sha1').update(content).digest('hex');
  const id = await repo.commit({ '.hglf/art/big.bin': `${hash}\n`, readme: '' });
  appendFileSync(join(repo.path, '.hg/store/requires'), 'largefiles\n');
  assert.equal(String(await readFileAt(history, id, 'art/big.bin')), `${hash}\n`);
  repo.write(`.hg/largefiles/${hash}`, content);
  assert.deepEqual(await readFileAt(history, id, 'art/big.bin'), content);
  const entry = (await history.entry(id, 'art/big.bin'))!;
  assert.deepEqual(await history.sizes([entry.contentId]), [content.length]);
  assert.deepEqual(
    (await history.list(id, '')).map(({ path }) => path),
    ['art', 'readme'],
  );
  assert.deepEqual([await history.list(id, 'art'), await walkAll(history, id, 'art')], [[entry], [entry]]);
  assert.equal(await history.entry(id, '.hglf'), undefined);
  assert.deepEqual((await history.changes(null, id))[0].after, entry);
  assert.deepEqual(await wholeLog(history, { path: 'art/big.bin' }), [id]);
  assert.deepEqual(await history.blame(id, 'art/big.bin'), [id, id]);
  await assert.rejects(buffer(history.read('large-../requires')), { code: 'not_found' });
});

for (const compression of ['zstd', 'zlib', 'none'])
  test(`large files stream through their deltas with compression ${compression}`, async () => {
    const repo = await newRepo(`format.revlog-compression=${compression}`);
    const text = seededBytes('large', 2 ** 20)
      .toString('hex')
      .replace(/.{100}/g, '$&\n');
    const versions = [text, `start\n${text.slice(0, 300_000)}${text.slice(500_000)}`];
    versions.push(`${versions[1].slice(200)}${'end\n'.repeat(100_000)}`);
    const ids: string[] = [];
    for (const version of versions) ids.push(await repo.commit({ large: version }));
    await repo.hg('rename', 'large', 'moved');
    ids.push(await repo.commit({}));
    for (const [index, id] of ids.entries()) {
      const [{ contentId }] = await repo.history.list(id, '');
      const expected = versions[Math.min(index, 2)];
      assert.ok((await collect(repo.history.read(contentId))) === expected, `version ${index}`);
      assert.deepEqual(await repo.history.sizes([contentId]), [expected.length]);
    }
    if (compression !== 'none') return;
    const stored = readFileSync(join(repo.path, '.hg/store/data/moved.d'));
    stored[1000] ^= 1;
    repo.write('.hg/store/data/moved.d', stored);
    await assert.rejects(readFileAt(repo.history, ids[3], 'moved'), /does not match its hash/);
  });

test('tree manifests are read too', async () => {
  const repo = await newRepo('experimental.treemanifest=1');
  const id = await repo.commit({ 'a/b/c': '', 'a.txt': '', a0: '' });
  assert.deepEqual(
    (await repo.history.list(id, '')).map(({ path, kind }) => `${kind} ${path}`),
    ['folder a', 'file a.txt', 'file a0'],
  );
});

test('branches, children and paths are right after a rollback', async () => {
  const repo = await newRepo();
  const { history } = repo;
  const root = await repo.commit({ a: '' });
  await repo.hg('branch', 'side');
  const side = await repo.commit({ b: '' });
  const seen = async () => [
    await wholeLog(history, { branch: 'default' }),
    await wholeLog(history, { path: 'c' }),
    await history.children(root),
  ];
  await repo.hg('update', root);
  const undone = await repo.commit({ c: '' });
  assert.deepEqual(await seen(), [[undone, root], [undone], [side, undone]]);
  await repo.hg('update', side);
  await repo.hg('rollback', '--force');
  await repo.commit({ d: '' });
  assert.deepEqual(await seen(), [[root], [], [side]]);
});
