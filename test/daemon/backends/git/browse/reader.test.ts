import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { openGitHistory } from '../../../../../daemon/backends/git/browse/reader.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { buildHistory, contents } from '../../../../support/histories.ts';
import {
  collect,
  readFileAt,
  startReader,
  usualDiff,
  wholeLog,
} from '../../../../support/history-readers.ts';
import { git, run, tryGit } from '../../../../support/run.ts';

const sample = await buildHistory('git');
const { ids } = sample;
const reader = startReader(openGitHistory);
/** The generation never moves, so each change must be noticed on disk. */
const open = (path: string) => reader.open({ path, generation: 0 });
const notFound = { code: 'not_found' };

function copyOfSample(name = 'copy') {
  const path = join(tempFolder(), name);
  cpSync(sample.path, path, { recursive: true });
  return path;
}

async function emptyRepo() {
  const path = tempFolder();
  await git(path, 'init', '--bare', '--template=');
  return path;
}

const feed = async (cwd: string, input: string | Buffer, ...args: string[]) =>
  (await run('git', args, { cwd, input })).stdout.trim();
const commitOn = (path: string, parent: string) =>
  git(path, 'commit-tree', '-p', parent, '-m', 'More', `${parent}^{tree}`);
const gitLines = async (path: string, ...args: string[]) =>
  (await tryGit(path, ...args)).stdout.split('\n').filter(Boolean);

/** Our children that read this repository. */
const processesOf = (path: string) =>
  readdirSync(`/proc/${process.pid}/task`)
    .flatMap((task) => readFileSync(`/proc/${process.pid}/task/${task}/children`, 'latin1').split(' '))
    .filter((pid) => {
      try {
        return pid && readFileSync(`/proc/${pid}/environ`, 'latin1').includes(`GIT_DIR=${path}\0`);
      } catch {
        return false;
      }
    });

test('the log stays as git orders it while branches move, with equal and backward dates', async () => {
  const commits = fc.array(fc.record({ time: fc.nat(5), parents: fc.array(fc.nat(), { maxLength: 3 }) }), {
    minLength: 25,
    maxLength: 40,
  });
  const moves = fc.array(fc.array(fc.nat(), { minLength: 4, maxLength: 4 }), { minLength: 3, maxLength: 3 });
  const property = fc.asyncProperty(commits, moves, async (graph, rounds) => {
    const path = await emptyRepo();
    const stream = graph.map(({ time, parents }, index) => {
      const marks =
        index === 0 ? [] : [...new Set(parents.map((back) => index - (back % Math.min(index, 6))))];
      const from = marks.map((mark, place) => `${place === 0 ? 'from' : 'merge'} :${mark}\n`).join('');
      const header = `mark :${index + 1}\ncommitter A <a@example.com> ${1e9 + time} +0000\ndata <<.\n${index}\n.\n`;
      return `reset refs/x\ncommit refs/x\n${header}${from}\nget-mark :${index + 1}\n`;
    });
    const all = (await feed(path, stream.join(''), 'fast-import', '--quiet')).split('\n');
    for (const round of rounds) {
      const tips = round.map((pick) => all[pick % all.length]);
      await feed(
        path,
        tips.map((id, index) => `update refs/heads/b${index} ${id}\n`).join(''),
        'update-ref',
        '--stdin',
      );
      const history = open(path);
      assert.deepEqual(
        await wholeLog(history),
        await gitLines(path, 'rev-list', '--date-order', '--branches'),
      );
      assert.deepEqual(
        (await history.mergeBases(tips[0], tips[1])).toSorted(),
        (await gitLines(path, 'merge-base', '--all', tips[0], tips[1])).toSorted(),
      );
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 12 });
});

test('an empty repository has no tip, and can be compared with a fork', async () => {
  const path = await emptyRepo();
  assert.equal(await open(path).resolve('tip'), undefined);
  assert.deepEqual(await open(path).log({ skip: 0, limit: 5 }), { ids: [], more: false, total: 0 });
  const union = reader.openUnion({ path, generation: 0 }, { path: copyOfSample('a:"b'), generation: 0 });
  assert.equal(String(await readFileAt(union, ids.root, 'README.md')), contents.readme);
});

test('a commit is found only while a ref reaches it', async () => {
  const path = copyOfSample();
  const id = await commitOn(path, ids.last);
  assert.equal(await open(path).resolve(id), undefined);
  await assert.rejects(open(path).entry(id, ''), notFound);
  await assert.rejects(collect(open(path).patch(id, usualDiff)), notFound);

  await git(path, 'update-ref', 'refs/pull/1/head', id);
  assert.equal(await open(path).resolve('refs/pull/1/head'), id);
  assert.equal((await open(path).changesets([id]))[0].revision, null);
  assert.equal(await open(path).resolve('tip'), ids.last);

  await git(path, 'update-ref', '-d', 'refs/pull/1/head');
  assert.equal(await open(path).resolve(id.slice(0, 12)), undefined);
});

test('reading goes on after a forced push, a repack and a prune', async () => {
  const path = copyOfSample();
  await git(path, 'repack', '-a', '-d');
  await open(path).changes(ids.subrepo, ids.last);
  const id = await commitOn(path, ids.modes);
  await git(path, 'update-ref', 'refs/heads/main', id);
  await git(path, 'gc', '--prune=now');
  assert.deepEqual(await wholeLog(open(path)), await gitLines(path, 'rev-list', '--date-order', '--all'));
  assert.equal((await open(path).changes(ids.merge, id)).length, 4);
  assert.deepEqual(await readFileAt(open(path), id, 'logo.png'), contents.png);
});

test('tags of tags lead to their commit; tags of other objects are left out', async () => {
  const path = copyOfSample();
  await git(path, 'tag', '-m', 'Nested', 'nested', 'v1.0');
  await git(path, 'tag', '-m', 'A key', 'key', 'main:README.md');
  await git(path, 'tag', 'tree', 'main:src');
  await git(path, 'branch', ids.root, 'main');
  const tags = (await open(path).refs()).filter(({ kind }) => kind === 'tag');
  assert.deepEqual(
    tags.map(({ name }) => name),
    ['nested', 'v1.0', 'v2.0'],
  );
  assert.equal(await open(path).resolve('nested'), ids.edit);
  assert.equal(await open(path).resolve('key'), undefined);
  assert.equal(await open(path).resolve(ids.root), ids.root);
  assert.equal((await open(path).changesets([ids.root]))[0].message, 'Start the project');
});

test('SHA-256 repositories work', async () => {
  const long = await buildHistory('git', { objectFormat: 'sha256' });
  const history = open(long.path);
  assert.deepEqual(await wholeLog(history), await gitLines(long.path, 'rev-list', '--date-order', '--all'));
  assert.equal((await history.changes(null, long.ids.root)).length, 7);
  assert.deepEqual(await history.blame(long.ids.last, 'link'), [long.ids.modes]);
  assert.deepEqual(await readFileAt(history, long.ids.last, 'logo.png'), contents.png);
  const mixed = reader.openUnion({ path: sample.path, generation: 0 }, { path: long.path, generation: 0 });
  await assert.rejects(mixed.refs(), { code: 'invalid_input' });
});

test('a shallow clone shows what it has, and more once it is deepened', async () => {
  const path = tempFolder();
  await git('.', 'clone', '--bare', '--depth=2', `file://${sample.path}`, path);
  assert.deepEqual(await wholeLog(open(path)), [ids.last, ids.subrepo]);
  await git(path, 'fetch', '--deepen=1', 'origin', 'main');
  assert.deepEqual(await wholeLog(open(path)), [ids.last, ids.subrepo, ids.encodings]);
});

test('attributes, settings and replace refs neither run programs nor change what is read', async () => {
  const path = tempFolder();
  await git('.', 'clone', sample.path, path);
  writeFileSync(join(path, '.gitattributes'), '* -diff\n');
  await git(path, 'add', '.gitattributes');
  await git(path, 'commit', '-m', 'Add attributes');
  await git(path, 'replace', ids.edit, ids.stable);
  mkdirSync(join(path, '.git/info'), { recursive: true });
  writeFileSync(join(path, '.git/info/attributes'), 'src/util.py diff=trap\n');
  const trap = join(tempFolder(), 'sprung');
  for (const key of [
    'diff.trap.textconv',
    'diff.trap.command',
    'diff.external',
    'core.fsmonitor',
    'core.pager',
  ])
    await git(path, 'config', key, `touch ${trap} #`);
  await git(path, 'config', 'blame.ignoreRevsFile', 'missing');
  await git(path, 'config', 'diff.noprefix', 'true');

  const readAll = async (history: ReturnType<typeof open>) => [
    await collect(history.patch(ids.edit, usualDiff)),
    await collect(history.rawDiff(ids.root, ids.copy, usualDiff)),
    await history.changes(ids.root, ids.copy),
    await history.blame(ids.last, 'src/util.py'),
  ];
  assert.deepEqual(await readAll(open(path)), await readAll(open(sample.path)));
  assert.equal(existsSync(trap), false);
});

test('odd names, malformed headers and a broken .gitmodules are read', async () => {
  const path = await emptyRepo();
  const names = ['-p', 'a\nb\n', '$(x) %s \\ \xff\n', ':(top)*'];
  const blob = await feed(
    path,
    '[submodule "a"]\npath = a\nurl = b\n[broken\n',
    'hash-object',
    '-w',
    '--stdin',
  );
  const rows = [...names, '.gitmodules'].map((name) => `100644 blob ${blob}\t${name}\0`);
  const tree = await feed(path, Buffer.from(rows.join(''), 'latin1'), 'mktree', '-z');
  const text = `tree ${tree}\nauthor Nobody\ncommitter A <a> ${'9'.repeat(18)} +9999999\nencoding latin1\n\n\xe9`;
  const id = await feed(
    path,
    Buffer.from(text, 'latin1'),
    'hash-object',
    '-w',
    '-t',
    'commit',
    '--literally',
    '--stdin',
  );
  await feed(path, Buffer.from(`create refs/heads/caf\xe9 ${id}\n`, 'latin1'), 'update-ref', '--stdin');

  const history = open(path);
  assert.equal(await history.resolve('caf\xe9'), id);
  const [{ author, date, committer, message, encoding }] = await history.changesets([id]);
  assert.deepEqual([author, date, committer?.date, message, encoding], ['Nobody', 0, 0, '\xe9', 'latin1']);
  assert.deepEqual(await history.subrepoSources(id), new Map([['a', 'b']]));
  for (const name of names) {
    assert.deepEqual(await wholeLog(history, { path: name }), [id], name);
    assert.deepEqual(await history.blame(id, name), [id, id, id, id], name);
    assert.equal(
      (await collect(history.rawDiff(null, id, usualDiff, name))).match(/^diff /gm)?.length,
      1,
      name,
    );
  }
});

test('a path that was removed and added again keeps its whole history', async () => {
  const path = copyOfSample();
  const id = await git(path, 'commit-tree', '-p', ids.last, '-m', 'Restore', `${ids.subrepo}^{tree}`);
  await git(path, 'update-ref', 'refs/heads/main', id);
  assert.deepEqual(await wholeLog(open(path), { path: 'old.txt' }), [id, ids.last, ids.root]);
});

test('processes are few, are replaced when they die, and end with their reader', async () => {
  const path = copyOfSample();
  const own = startReader(openGitHistory);
  const history = own.open({ path, generation: 0 });
  const blob = await feed(path, seededBytes('large', 4 * 2 ** 20), 'hash-object', '-w', '--stdin');
  await Promise.all(Array.from({ length: 50 }, () => history.list(ids.last, 'src')));
  const warm = processesOf(path);
  assert.equal(warm.length, 3);

  for await (const _ of history.read(blob)) {
    assert.equal(processesOf(path).length, 4);
    break;
  }
  await until(() => processesOf(path).length === 3, 'the abandoned stream to end');

  for (const pid of warm) process.kill(Number(pid), 'SIGKILL');
  assert.equal((await history.list(ids.last, 'src')).length, 4);
  await own.close();
  assert.deepEqual(processesOf(path), []);
  await assert.rejects(history.list(ids.last, ''), { code: 'unavailable' });
});
