import assert from 'node:assert/strict';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { startRelay } from '../../../support/relay.ts';
import { git, run, tryGit } from '../../../support/run.ts';
import {
  assertSound,
  clone,
  commit,
  eventsOf,
  holdAt,
  inVain,
  isReceiving,
  localRepo,
  packsOf,
  post,
  pushBody,
  refNames,
  refsOf,
  serverRepo,
  ZERO,
} from './support.ts';

const daemon = await startDaemon({ git_verify: 'before' });

/** A repository on the server, and the local one whose `main` it has. */
async function pushedRepo(files?: Parameters<typeof localRepo>[0]) {
  const [repo, local] = await Promise.all([serverRepo(daemon), localRepo(files)]);
  await git(local, 'push', repo.url, 'main');
  return { ...repo, local };
}

test('branches and tags are created, moved, forced and deleted, and the journal says so', async () => {
  const { url, name, local } = await pushedRepo();
  const first = await git(local, 'rev-parse', 'main');
  const second = await commit(local, { file: 'two' });
  await git(local, 'tag', '--annotate', '--message=release', 'v1');
  await git(local, 'push', url, 'main', 'main:topic', 'v1');
  await git(local, 'reset', '--hard', first);
  await git(local, 'push', url, '+main', ':topic');
  await assertSound(url, local);

  const [, grown, shrunk] = await eventsOf(daemon, name);
  assert.equal(grown.actor.username, 'admin');
  assert.deepEqual([grown.data.objects, grown.data.changeCount], [4, 3]);
  assert.deepEqual(shrunk.data.changes, [
    { kind: 'branch', name: 'main', before: second, after: first },
    { kind: 'branch', name: 'topic', before: second, after: null },
  ]);
  assert.deepEqual((await daemon.rpc('repo.listRefs', { repo: name })).tags, [{ name: 'v1', id: second }]);
});

test('the first branch becomes the default, which cannot be deleted', async () => {
  const [{ url, path }, local] = await Promise.all([serverRepo(daemon), localRepo()]);
  await git(local, 'push', url, 'main:trunk');
  await git(local, 'push', url, 'main');
  assert.equal(await git(await clone(url), 'branch', '--show-current'), 'trunk');
  const { output } = await inVain(path, () => tryGit(local, 'push', url, ':trunk'));
  assert.match(output, /the default branch cannot be deleted/);
});

test('deleting a ref that the client takes to be absent deletes nothing', async () => {
  const { url, path, name, local } = await pushedRepo();
  await git(local, 'push', url, 'main:topic');
  await git(local, 'push', url, ':refs/heads/absent');
  assert.deepEqual((await eventsOf(daemon, name)).at(-1).data.changes, []);
  const { text } = await inVain(path, () =>
    post(url, 'receive-pack', pushBody([`${ZERO} ${ZERO} refs/heads/topic`])),
  );
  assert.match(text, /ng refs\/heads\/topic another push moved/);
});

test('a thin pack is completed, so that it passes `git verify-pack` alone', async () => {
  const text = seededBytes('text', 500_000).toString('hex').replace(/.{60}/g, '$&\n');
  const { url, path, local } = await pushedRepo({ text });
  const relay = await startRelay(daemon);
  await commit(local, { text: `${text}one more line\n` });
  await git(local, 'push', relay.through(url), 'main');
  assert.ok(relay.up.bytes < 20_000, 'the pack was thin');
  assert.equal(packsOf(path).length, 2);
  await git(tempFolder(), 'verify-pack', ...packsOf(path));
  await assertSound(url, local);
});

test('one bad ref stops only itself, unless the push is atomic', async () => {
  const { url, path, local } = await pushedRepo();
  await commit(local, { file: 'two' });
  const refs = ['main:good', 'main:refs/heads/main/clash'];
  const atomic = await inVain(path, () => tryGit(local, 'push', '--atomic', url, ...refs));
  assert.match(atomic.output, /good \(atomic push failed\)/);
  const { output } = await tryGit(local, 'push', url, ...refs);
  assert.match(output, /main\/clash \(cannot lock ref .*'refs\/heads\/main' exists/);
  assert.deepEqual(await refNames(path), ['good', 'main']);
  await git(local, 'push', '--atomic', url, 'main', ':good');
  await assertSound(url, local);
});

test('one push replaces a branch by a folder of the same name, and back', async () => {
  const { url, local } = await pushedRepo();
  await git(local, 'branch', 'topic');
  for (const rename of [
    ['topic', 'topic'],
    ['topic', 'topic/a/b'],
    ['topic/a/b', 'topic'],
  ]) {
    await git(local, 'branch', '-M', ...rename);
    await git(local, 'push', '--mirror', url);
    await assertSound(url, local);
  }
});

test('over a thousand refs go in one push, around one that is refused', async () => {
  const { url, path, name, local } = await pushedRepo();
  const tip = await commit(local, { file: 'two' });
  const names = Array.from({ length: 1100 }, (_, n) => `refs/${n < 300 ? 'heads' : 'tags'}/r${n}`);
  writeFileSync(join(local, '.git/packed-refs'), names.map((ref) => `${tip} ${ref}\n`).join(''));
  await git(path, 'config', 'receive.hideRefs', 'refs/heads/r7');

  const atomic = await inVain(path, () => tryGit(local, 'push', '--mirror', '--atomic', url));
  assert.match(atomic.output, /r7 \(this ref is hidden/);
  const { output } = await tryGit(local, 'push', '--mirror', url);
  assert.deepEqual(output.match(/remote rejected\] +\w+/g)?.length, 1);
  assert.equal((await refNames(path)).length, 1100);
  const { data } = (await eventsOf(daemon, name)).at(-1);
  assert.deepEqual([data.changeCount, data.changes.length, data.refused.length], [1100, 1000, 1]);

  rmSync(join(local, '.git/packed-refs'));
  await git(local, 'push', '--mirror', url);
  await assertSound(url, local);
});

test('of pushes that race for a branch one wins; the others are told, and leave nothing', async () => {
  const { url, path } = await pushedRepo();
  const rivals = await Promise.all([1, 2, 3].map(() => clone(url)));
  await Promise.all(rivals.map((rival) => commit(rival, { file: rival })));
  const hold = holdAt(path, 'pre-receive');
  const pushing = Promise.all(rivals.map((rival) => tryGit(rival, 'push')));
  await hold.reached(rivals.length);
  hold.release();
  const results = await pushing;
  assert.equal(results.filter(({ output }) => /another push moved this ref/.test(output)).length, 2);
  await assertSound(url, rivals[results.findIndex(({ code }) => code === 0)]);
  assert.equal(packsOf(path).length, 2);
  assert.equal(isReceiving(path), false);
});

test('progress is shown when the client asks for it, and only then', async () => {
  const { url, local } = await pushedRepo();
  await commit(local, { file: 'two' });
  const { stderr } = await tryGit(local, 'push', '--progress', url, 'main');
  assert.match(stderr, /remote: Resolving deltas: 100% \(3\/3\), done/);
  assert.match(stderr, /remote: Checking connectivity: 100% \(1\/1\), done/);
  await commit(local, { file: 'three' });
  assert.doesNotMatch((await tryGit(local, 'push', url, 'main')).stderr, /remote:/);
});

test('a shallow clone pushes onto its history, but not where that is missing', async () => {
  const { url, local } = await pushedRepo();
  await commit(local, { file: 'two' });
  await git(local, 'push', url, 'main');
  const shallow = await clone(url, '--depth=1');
  await commit(shallow, { file: 'three' });
  await git(shallow, 'push');
  await assertSound(url, shallow);
  const empty = await serverRepo(daemon);
  const { output } = await inVain(empty.path, () => tryGit(shallow, 'push', empty.url, 'main'));
  assert.match(output, /your clone is shallow.*git fetch --unshallow/);
});

test('SHA-256 repositories take pushes, thin ones too, and only of their own kind', async () => {
  const { url, path } = await serverRepo(daemon, { objectFormat: 'sha256' });
  const local = tempFolder();
  await git(local, 'init', '--object-format=sha256', '--initial-branch=main');
  for (const ending of 'ab') {
    await commit(local, { text: seededBytes('text', 9000).toString('hex') + ending });
    await git(local, 'push', url, 'main', 'main:topic');
  }
  await git(local, 'push', url, ':topic');
  await assertSound(url, local);
  const other = await localRepo();
  const { output } = await inVain(path, () => tryGit(other, 'push', url, 'main:other'));
  assert.match(output, /hash algorithm/);
});

test('names of files and refs are bytes', async () => {
  const files = [
    'a[1]*.txt',
    'it\'s "so"',
    'tab\there',
    'aux.c',
    'Foo',
    'foo',
    `${'d'.repeat(150)}/${'f'.repeat(150)}`,
  ];
  const [{ url, path }, local] = await Promise.all([serverRepo(daemon), localRepo()]);
  writeFileSync(Buffer.from(`${local}/\xe4.txt`, 'latin1'), 'Latin-1');
  const tip = await commit(local, Object.fromEntries(files.map((name) => [name, name])));
  const input = Buffer.from(
    `create refs/heads/\xe4rger ${tip}\ncreate refs/tags/\xc3\xa4 ${tip}\n`,
    'latin1',
  );
  await run('git', ['update-ref', '--stdin'], { cwd: local, input });
  await git(local, 'pack-refs', '--all');
  await git(local, 'push', '--mirror', url);
  await assertSound(url, local);
  assert.match(await refsOf(path), /heads\/\xe4rger/);
});

test('old history with harmless flaws is stored with a warning; a `.git` entry is refused', async () => {
  const { url, path, local } = await pushedRepo();
  const store = async (type: string, input: string | Buffer) =>
    (
      await run('git', ['hash-object', '-w', '--literally', '--stdin', '-t', type], { cwd: local, input })
    ).stdout.trim();
  const folder = Buffer.from(await git(local, 'rev-parse', 'main:src'), 'hex');
  const commitOf = async (entry: string, date: string) => {
    const tree = await store('tree', Buffer.concat([Buffer.from(`${entry}\0`), folder]));
    const person = `Tester <tester@example.com> ${date}`;
    return {
      tree,
      id: await store('commit', `tree ${tree}\nauthor ${person}\ncommitter ${person}\n\nold\n`),
    };
  };
  const flawed = await commitOf('040000 src', 'yesterday');
  assert.match((await tryGit(local, 'push', url, `${flawed.id}:refs/heads/old`)).output, /remote: warning: /);
  assert.equal(await git(path, 'rev-parse', 'old'), flawed.id);

  const unsafe = await commitOf('40000 .git', '1 +0000');
  const { output } = await inVain(path, () => tryGit(local, 'push', url, `${unsafe.id}:refs/heads/unsafe`));
  assert.match(output, new RegExp(`${unsafe.tree}.*\\.git`));
});

test("the repository's own rules are honoured as soon as they are set", async () => {
  const { url, path, local } = await pushedRepo();
  await commit(local, { file: 'two' });
  await git(local, 'push', url, 'main', 'main:topic');
  const cases = [
    ['receive.denyDeletes', 'true', ':topic', /deleting branches is not allowed/],
    ['receive.denyNonFastForwards', 'true', '+main~:main', /non-fast-forward \(receive/],
    ['transfer.hideRefs', 'refs/secret/', 'main:refs/secret/a', /this ref is hidden/],
    ['receive.procReceiveRefs', 'am:refs/for', 'main:refs/for/main', /does not run proc-receive hooks/],
  ] as const;
  for (const [key, value, refspec, message] of cases) {
    await git(path, 'config', key, value);
    assert.match((await inVain(path, () => tryGit(local, 'push', url, refspec))).output, message);
  }
  await commit(local, { file: 'three' });
  await git(local, 'push', url, 'main');
});

test('a repository with a work tree is served, and its checked-out branch is left alone', async () => {
  const { url, path, name } = await serverRepo(daemon);
  rmSync(path, { recursive: true });
  renameSync(await localRepo(), path);
  const local = await clone(url);
  const tip = await commit(local, { file: 'two' });
  const { output } = await inVain(path, () => tryGit(local, 'push'));
  assert.match(output, /checked out on the server \(receive.denyCurrentBranch\)/);
  await git(local, 'push', url, 'main:topic');
  const { branches } = await daemon.rpc('repo.listRefs', { repo: name });
  assert.deepEqual(branches[1], { name: 'topic', id: tip });
  await git(path, 'config', 'receive.denyCurrentBranch', 'ignore');
  await git(local, 'push');
  assert.equal(await git(path, 'rev-parse', 'main'), tip);
});
