import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import fc from 'fast-check';
import { bzip2 } from '../../../../../daemon/features/reading/raw/archive/compress.ts';
import { gzip } from '../../../../../daemon/features/reading/raw/archive/deflate.ts';
import { listMembers } from '../../../../../daemon/features/reading/raw/archive/members.ts';
import { writeTar } from '../../../../../daemon/features/reading/raw/archive/tar.ts';
import { writeZip } from '../../../../../daemon/features/reading/raw/archive/zip.ts';
import { seededBytes, until } from '../../../../support/fixtures.ts';
import { attempt, run } from '../../../../support/run.ts';
import { unpack } from './serving.ts';

/** A tree of `[path, kind, content]`, which may be one that neither system would commit. */
function revisionOf(entries: string[][]): any {
  const history = {
    async *walk() {
      yield entries.map(([path, kind, contentId]) => ({ path, kind, contentId }));
    },
    async *read(id) {
      yield Buffer.from(id, 'latin1');
    },
    sizes: async (ids) => ids.map((id) => id.length),
    contents: async (ids) => ids.map((id) => Buffer.from(id, 'latin1')),
    subrepoSources: async () => new Map(entries.map(([path]) => [path, '.'])),
  };
  return { history };
}

async function pathsOf(members) {
  const paths: string[] = [];
  for await (const { path } of members) paths.push(path);
  return paths;
}

test('tar and zip keep any names, contents and targets', async () => {
  const text = fc.string({
    unit: fc.constantFrom('a', ' ', '\n', '\xe9', '\xc3\xbc'),
    minLength: 1,
    size: 'max',
    maxLength: 110,
  });
  const kinds = fc.constantFrom('file', 'executable', 'link');
  const entries = fc
    .sample(fc.tuple(text, text, kinds, text), { seed: 1, numRuns: 200 })
    .map(([folder, name, kind, content], at) => [`${folder}/${name}${at}`, kind, content]);
  entries.push(['empty', 'file', ''], ['large', 'file', seededBytes('large', 300_001).toString('latin1')]);
  const expected = entries.map(([path, kind, content]) => [
    path,
    kind === 'link' ? `link to ${content}` : `${kind} ${hash('sha1', Buffer.from(content, 'latin1'))}`,
  ]);
  for (const [ending, write] of Object.entries({ tar: writeTar, zip: writeZip })) {
    const archive = await buffer(write(listMembers(revisionOf(entries), 'top'), 0));
    assert.deepEqual(await unpack(archive, ending, 'top'), Object.fromEntries(expected));
  }
});

test('nothing lies outside the top folder, in a repository folder, or behind a link', async () => {
  const unsafe = ['../a', 'a/../../b', '/a', 'a//b', './a', '..\\a', '.git/config', 'a/.HG/hgrc', 'GIT~1/a'];
  const tree = revisionOf([
    ['out', 'link', '../elsewhere'],
    ['out/file', 'file', 'x'],
    ['OUT/link', 'link', 'x'],
    ...[...unsafe, '..a', '.gitignore'].map((path) => [path, 'file', 'x']),
  ]);
  const paths = await pathsOf(listMembers(tree, 'top'));
  assert.deepEqual(paths, ['top/', 'top/out/file', 'top/..a', 'top/.gitignore', 'top/out']);
});

test('subrepositories that hold themselves end at a depth, and at a number', async () => {
  for (const [names, opened] of [
    ['a', 8],
    ['abcdefgh', 1000],
  ] as const) {
    const tree = revisionOf([['file', 'file', ''], ...Array.from(names, (name) => [name, 'subrepo', 'id'])]);
    const paths = await pathsOf(listMembers(tree, 'top', async () => tree));
    assert.equal(paths.filter((path) => path.endsWith('/file')).length, 1 + opened);
  }
});

test('a zip of over 65,535 files lists them all', async () => {
  async function* members(): any {
    const content = Buffer.alloc(0);
    for (let count = 0; count < 65_540; count++) yield { path: `${count}`, kind: 'file', size: 0, content };
  }
  const chunks: Buffer[] = [];
  for await (const chunk of writeZip(members(), 0)) chunks.push(chunk);
  const input = Buffer.concat(chunks);
  const script = `import io, sys, zipfile
archive = zipfile.ZipFile(io.BytesIO(sys.stdin.buffer.read()))
print(len(archive.infolist()), archive.read('65539'))`;
  assert.equal((await run('python3', ['-c', script], { input })).stdout, "65540 b''\n");
  // Python walks the directory without its count, which other programs rely on.
  assert.equal(input.readBigUInt64LE(input.lastIndexOf('PK\x06\x06') + 32), 65_540n);
});

test('tar states a size of over 8 GiB', async () => {
  async function* members(): any {
    yield { path: 'huge', kind: 'file', size: 2 ** 33 + 1, content: Buffer.alloc(0) };
  }
  const { stdout } = await attempt('tar', ['-tvf', '-'], { input: await buffer(writeTar(members(), 0)) });
  assert.match(stdout, / 8589934593 .* huge/);
});

test('compression passes a failure on, and stops its source when nobody reads', async () => {
  const piece = seededBytes('piece', 100_000);
  for (const compress of [gzip, bzip2]) {
    async function* failing() {
      yield piece;
      throw new Error('the file is damaged');
    }
    await assert.rejects(buffer(compress(failing())), /the file is damaged/);

    let isStopped = false;
    async function* endless() {
      try {
        for (;;) yield piece;
      } finally {
        isStopped = true;
      }
    }
    const output = compress(endless())[Symbol.asyncIterator]();
    await output.next();
    await output.return!(undefined);
    await until(() => isStopped, 'the source to stop');
  }
});
