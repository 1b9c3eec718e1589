import assert from 'node:assert/strict';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { parsePointer } from '../../../../schemas/lfs-pointer.ts';
import { startDaemon } from '../../../support/daemon.ts';
import { seededBytes, until } from '../../../support/fixtures.ts';
import { largeFileKinds } from '../../../support/large-files.ts';
import { attempt, git } from '../../../support/run.ts';
import { command } from '../../features/operating/upkeep/support.ts';

const daemon = await startDaemon({ large_file_grace: '3s' });
const { rpc } = daemon;
const [one, two, three] = ['one', 'two', 'three'].map((seed) => seededBytes(seed, 50_000));

for (const [at, kind] of largeFileKinds.entries()) {
  const { name, type, hashOf } = kind;

  test(`${name}: a check names a file that is missing, and one that is damaged`, async () => {
    const repo = `checked${at}`;
    const [url, dir] = [await daemon.createRepo(repo, type), await kind.init()];
    await kind.commit(dir, { 'one.big': one });
    await kind.commit(dir, { 'art/two.big': two }, { branch: 'side' });
    assert.doesNotMatch(await kind.push(dir, url), /server lacks/);
    assert.deepEqual(await kind.read(url, 'side', 'art/two.big'), two);
    assert.deepEqual(await rpc('upkeep.checkRepo', { repo }), { problems: [], remarks: [] });
    const { items } = await rpc('file.list', { repo, rev: 'side', path: 'art' });
    assert.deepEqual([items[0].isLarge, items[0].size], [true, two.length]);

    const stored = (content) => kind.storedAt(daemon.repoPath(repo), hashOf(content));
    rmSync(stored(two));
    rmSync(stored(one));
    writeFileSync(stored(one), three);
    const { code, output } = await command('check', repo, '--data', daemon.dataDir);
    assert.equal(code, 1);
    assert.match(output, new RegExp(`${hashOf(one)} of \`one.big\` does not match its hash`));
    assert.match(output, new RegExp(`${hashOf(two)} of \`art/two.big\` is missing`));

    await rpc('repo.update', { repo, missingLargeFiles: 'allow' });
    const { problems, remarks } = await rpc('upkeep.checkRepo', { repo, quick: true });
    assert.deepEqual([problems.length, remarks.length], [0, 1]);
  });

  test(`${name}: a push without its files is refused, or else warned`, async () => {
    const repo = `strict${at}`;
    const [url, dir] = [
      await daemon.createRepo(repo, type, { missingLargeFiles: 'refuse' }),
      await kind.init(),
    ];
    await kind.commit(dir, { 'one.big': one, 'plain.txt': 'plain' });
    const refusal = await kind.tryPushBare(dir, url);
    assert.notEqual(refusal.code, 0);
    assert.match(refusal.output, /the server lacks the large file `one.big`.*takes no commit without/);
    assert.equal((await rpc('repo.get', { repo })).tip, null);
    if (type === 'hg')
      assert.doesNotMatch(await (await fetch(`${daemon.url}/${repo}?cmd=capabilities`)).text(), /lfs-serve/);

    await rpc('repo.update', { repo, missingLargeFiles: 'warn' });
    const warned = await kind.tryPushBare(dir, url);
    assert.equal(warned.code, 0, warned.output);
    assert.equal(warned.output.match(/warning: the server lacks the large file `one.big`/g)?.length, 1);
    const { content } = await rpc('file.get', { repo, rev: kind.main, path: 'one.big' });
    assert.match(JSON.stringify(content.lines), new RegExp(hashOf(one)));

    // Only new pointers count.
    await rpc('repo.update', { repo, missingLargeFiles: 'refuse' });
    await kind.commit(dir, { 'plain.txt': 'changed' });
    const later = await kind.tryPushBare(dir, url);
    assert.deepEqual([later.code, /lacks/.test(later.output)], [0, false]);
  });

  test(`${name}: what no commit uses is erased after its grace period, and nothing else`, async () => {
    const repo = `unused${at}`;
    const [url, dir] = [await daemon.createRepo(repo, type), await kind.init()];
    await kind.commit(dir, { 'one.big': one });
    await kind.commit(dir, { 'one.big': two });
    await kind.push(dir, url);
    await rpc('protection.create', { repo, pattern: kind.main, requirePullRequest: true });
    await kind.commit(dir, { 'three.big': three });
    assert.notEqual((await kind.tryPush(dir, url)).code, 0);

    const list = () => rpc('largeFile.listUnused', { repo });
    assert.deepEqual(
      (await list()).items.map(({ hash, size }) => [hash, size]),
      [[hashOf(three), three.length]],
    );
    await until(async () => (await list()).erasable.files === 1, 'the grace period to end');
    const before = (await rpc('quota.get', { repo })).usedBytes;
    assert.deepEqual(await rpc('largeFile.eraseUnused', { repo }), { files: 1, bytes: three.length });
    assert.equal((await rpc('quota.get', { repo })).usedBytes, before - three.length);
    assert.deepEqual(
      [one, two, three].map((content) => existsSync(kind.storedAt(daemon.repoPath(repo), hashOf(content)))),
      [true, true, false],
    );
  });
}

test('the grace period starts anew when a branch is deleted, and when a client is told that the server has a file', async () => {
  const patient = await startDaemon({ large_file_grace: '6s' });
  const [kind] = largeFileKinds;
  const [url, dir] = [await patient.createRepo('media', 'git'), await kind.init()];
  await kind.commit(dir, { 'plain.txt': 'plain' });
  await kind.commit(dir, { 'one.big': one }, { branch: 'side' });
  await kind.push(dir, url);
  await kind.commit(dir, { 'two.big': two });
  const offer = () => git(dir, 'lfs', 'push', '--object-id', url, kind.hashOf(two));
  await offer();
  const list = () => patient.rpc('largeFile.listUnused', { repo: 'media' });
  await until(async () => (await list()).erasable.files === 1, 'the grace period to end');

  await offer();
  await git(dir, 'push', '--no-verify', url, ':side');
  assert.deepEqual(await patient.rpc('largeFile.eraseUnused', { repo: 'media' }), { files: 0, bytes: 0 });
  assert.equal((await list()).unused.files, 2);
  await until(async () => (await list()).erasable.files === 2, 'the second grace period to end');
});

test('a file is a pointer if git-lfs takes it for one', async () => {
  const pointers = fc.record({
    version: fc.constantFrom('https://git-lfs.github.com/spec/v1', 'https://hawser.github.com/spec/v1', 'v2'),
    extension: fc.constantFrom('', `ext-0-zip sha256:${'a'.repeat(64)}\n`),
    digest: fc.constantFrom('b'.repeat(64), 'b'.repeat(63), 'g'.repeat(64)),
    size: fc.constantFrom('1', '123456789012', '-1', 'x'),
    end: fc.constantFrom('\n', '', '\n\n', '\nmore\n'),
    lineEnd: fc.constantFrom('\n', '\r\n'),
  });
  const verdicts = new Set();
  for (const { version, extension, digest, size, end, lineEnd } of fc.sample(pointers, {
    numRuns: 60,
    seed: 7,
  })) {
    const input = `version ${version}\n${extension}oid sha256:${digest}\nsize ${size}${end}`.replaceAll(
      '\n',
      lineEnd,
    );
    const { code } = await attempt('git', ['lfs', 'pointer', '--check', '--stdin'], {
      input,
      cwd: daemon.dataDir,
    });
    assert.equal(parsePointer(input) !== undefined, code === 0, JSON.stringify(input));
    verdicts.add(code === 0);
  }
  assert.equal(verdicts.size, 2);
});
