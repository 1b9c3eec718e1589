import assert from 'node:assert/strict';
import { existsSync, readFileSync, readlinkSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { listFiles, seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { git, hg, run } from '../../../../support/run.ts';
import { editorOf, folderWith, onDisk, systems } from './support.ts';

const daemon = await startDaemon({ default_encoding: 'utf-8,latin1' });
const { rpc } = daemon;
const writer = await daemon.createUser('writer', { firstName: 'Zoë', lastName: 'Writer' });
const latin1 = (text) => Buffer.from(text, 'latin1');
const upload = Buffer.concat([latin1('\x01\n\0'), seededBytes('upload', 300_000)]);
const scratch = () => listFiles(join(daemon.dataDir, 'tmp'));
const scratchBefore = scratch();

/** Starts an edit and holds it in a hook, with the branch not yet moved, while `meanwhile` starts another. */
async function race(repo, first, second) {
  const dir = tempFolder();
  const command = `mkdir ${dir}/held 2>/dev/null || exit 0; until [ -e ${dir}/go ]; do sleep 0.05; done`;
  const { id } = await rpc('hook.create', { repo, name: 'hold', trigger: 'beforePush', command });
  const outcomes = [first().catch((error) => error)];
  await until(() => existsSync(join(dir, 'held')), 'the hook');
  let isOver = false;
  outcomes.push(
    second()
      .catch((error) => error)
      .finally(() => (isOver = true)),
  );
  const isQueued = async () =>
    (await rpc('push.list')).some((push) => push.repo === repo && push.phase === 'queued');
  await until(async () => isOver || (await isQueued()), 'the second edit');
  writeFileSync(join(dir, 'go'), '');
  const results = await Promise.all(outcomes);
  await rpc('hook.delete', { id });
  assert.deepEqual(
    results.flatMap(({ code }) => code ?? []),
    ['conflict'],
  );
  assert.match(results.find(({ code }) => code).message, /has changed since you opened it/);
  return results.find(({ changeset }) => changeset).changeset;
}

describe('online edits', { concurrency: true }, () => {
  for (const system of systems) {
    describe(system.type, { concurrency: false }, () => {
      const { type, branch } = system;
      const repo = type;
      const { open, send, change } = editorOf(daemon, repo, writer);
      const log = async (name = repo) => (await system.log(daemon.repoPath(name))).split('\n');

      test('a clone gets what was added, edited and deleted, in the form that each file had', async () => {
        const url = await daemon.createRepo(repo, type);
        await rpc('repo.grant', { repo, user: writer.id, level: 'write' });
        const seed = folderWith({
          'run.sh': 'one\n',
          'dos.txt': '\uFEFFone\r\ntwo\r\n',
          'caf\xe9/men\xfa.txt': latin1('th\xe9\n'),
          'old/deep/only.txt': 'gone\n',
          'docs.txt': 'sorts before the folder\n',
        });
        symlinkSync('run.sh', join(seed, 'link'));
        await system.seed(seed, url);

        const opened = await open({ path: 'dos.txt' });
        assert.deepEqual([opened.branch, opened.text], [branch, 'one\ntwo\n']);
        const first = await send('edit', opened, {
          path: 'dos.txt',
          text: 'one\n2\n',
          message: 'Count\r\n\r\nWhy',
        });
        assert.equal(first.output, '');
        await change('edit', { path: 'run.sh', text: 'two\n' });
        await change('edit', { path: 'link', text: 'dos.txt' });
        await change('edit', { path: 'café/menú.txt', text: 'crème\n' });
        await change('add', { path: 'caf\u{10fee9}/.gitignore', text: 'a\r\nü\n' });
        await change('add', { path: 'docs/new/data.bin', base64: upload.toString('base64') });
        const last = await change('delete', { path: 'old/deep/only.txt' });

        const dir = tempFolder();
        await system.clone(dir, url);
        const read = (name) => readFileSync(onDisk(dir, name));
        assert.equal(read('dos.txt').toString(), '\uFEFFone\r\n2\r\n');
        assert.equal(read('run.sh').toString(), 'two\n');
        assert.ok(statSync(join(dir, 'run.sh')).mode & 0o100);
        assert.equal(readlinkSync(join(dir, 'link')), 'dos.txt');
        assert.deepEqual(read('caf\xe9/men\xfa.txt'), latin1('cr\xe8me\n'));
        assert.equal(read('caf\xe9/.gitignore').toString(), 'a\nü\n');
        assert.ok(read('docs/new/data.bin').equals(upload));
        assert.ok(!existsSync(join(dir, 'old')));
        await refused(rpc('file.list', { repo, path: 'old' }), 'not_found');

        const lines = await log();
        const author = 'Zoë Writer <writer@example.com>';
        assert.equal(lines[0], `${last.changeset}|${author}|Deleted file old/deep/only.txt via Faliro`);
        assert.equal(lines[6], `${first.changeset}|${author}|Count`);
        const { items } = await rpc('journal.list', { repo, user: writer.id, types: ['push.finished'] });
        assert.equal(items.length, 7);
        assert.equal(items[0].data.changes[0].after, last.changeset);
      });

      test('bad input and unchanged text make no commit', async () => {
        const head = await open({ path: 'docs/new/data.bin' });
        assert.equal(head.text, null);
        const path = { field: 'path' };
        const add = (name, code, message?) =>
          refused(send('add', head, { path: name, text: '' }), code, message, path);
        for (const name of [
          '',
          '../x',
          'a/./b',
          '/a',
          'a//b',
          'a/',
          '.git/x',
          'a/.HG',
          '.git /x',
          'a\\..\\b',
          'a\nb',
        ])
          await add(name, 'invalid_input');
        await add('run.sh', 'conflict', /already exists/);
        await add('café', 'conflict', /already exists/);
        await add('run.sh/x', 'conflict', /`run.sh` is not a folder/);
        await add('link/x', 'conflict', /`link` is not a folder/);
        await refused(send('add', head, { path: 'x' }), 'invalid_input', /either/);
        await refused(send('delete', head, { path: 'docs' }), 'invalid_input', /not a file/, path);
        await refused(send('delete', head, { path: 'none' }), 'not_found', /none/, path);
        const edit = (name, text) => send('edit', head, { path: name, text });
        await refused(edit('docs/new/data.bin', 'x'), 'invalid_input', /binary/, path);
        await refused(edit('link', ''), 'invalid_input', /symbolic link/);
        await refused(edit('café/menú.txt', '5 €'), 'invalid_input', /latin1.*`€` \(U\+20AC\)/, {
          field: 'text',
        });
        assert.deepEqual(await edit('dos.txt', 'one\n2\n'), { changeset: null, output: '' });
        assert.equal((await open()).parent, head.parent);
      });

      test('only the head of a branch can be changed', async () => {
        const head = await open();
        for (const rev of [branch, `branch:${branch}`, head.parent])
          assert.deepEqual(await open({ rev }), head);
        const [older] = (await log())[1].split('|');
        for (const rev of [older, 'v1'])
          await refused(open({ rev }), 'invalid_input', /only the head of a branch/);
        await refused(open({ rev: 'nowhere' }), 'not_found');
        for (const stale of [{ parent: older }, { parent: null }, { branch: 'nowhere' }])
          await refused(send('delete', { ...head, ...stale }, { path: 'run.sh' }), 'conflict');
      });

      test('of two edits that race, one is stored and the other changes nothing', async () => {
        const [head, before] = [await open(), await log()];
        const edit = (text) => () => send('edit', head, { path: 'run.sh', text });
        const winner = await race(repo, edit('a'), edit('b'));
        assert.deepEqual((await log()).slice(1), before);
        assert.equal((await open()).parent, winner);
      });

      test('locks, protections, the quota and hooks hold as for a push', async () => {
        const head = await open();
        // This content was there before, so Mercurial already has its revision.
        const add = () => send('add', head, { path: 'old/deep/only.txt', text: 'gone\n' });
        await rpc('repo.lock', { repo });
        await refused(add(), 'locked', /admin/);
        await rpc('repo.unlock', { repo });

        const protection = await rpc('protection.create', {
          repo,
          pattern: branch,
          pushers: { users: [], userGroups: [] },
        });
        await refused(add(), 'forbidden', /protected/);
        await rpc('protection.delete', { repo, id: protection.id });

        await rpc('quota.set', { repo, bytes: 1000 });
        await refused(add(), 'limit_exceeded', /quota/);
        await rpc('quota.set', { repo, bytes: null });

        const hook = (name, trigger, command) => rpc('hook.create', { repo, name, trigger, command });
        const gate = await hook('gate', 'beforePush', 'echo not today; exit 1');
        await refused(add(), 'forbidden', /^hook `gate` declined the push\nnot today$/);
        await rpc('hook.delete', { id: gate.id });

        await hook('tell', 'afterPush', 'echo "$KALLITHEA_EXTRAS"');
        const { username, action } = JSON.parse((await add()).output);
        assert.deepEqual([username, action], ['writer', 'push_local']);
        await system.verify(daemon.repoPath(repo));
      });

      test('an empty repository takes one first commit, and can be emptied again', async () => {
        const name = `empty-${type}`;
        const url = await daemon.createRepo(name, type, type === 'git' ? { objectFormat: 'sha256' } : {});
        const editor = editorOf(daemon, name);
        const head = await editor.open();
        assert.equal(head.parent, null);
        const add = (message) => () => editor.send('add', head, { path: 'a/b', text: '', message });
        const first = await race(name, add('one'), add('two'));
        assert.equal(first.length, type === 'git' ? 64 : 40);
        const dir = tempFolder();
        await system.clone(dir, url);
        assert.equal(readFileSync(join(dir, 'a/b'), 'utf8'), '');
        await editor.change('delete', { path: 'a/b' }, head.branch);
        assert.equal((await log(name)).length, 2);
        await system.verify(daemon.repoPath(name));
      });
    });
  }

  test('git: a branch is told from others at its commit, and from names that mean something else', async () => {
    const url = await daemon.createRepo('names', 'git');
    const dir = folderWith({ file: 'one\n' });
    await systems[0].seed(dir, url);
    await git(dir, 'push', url, 'main:refs/heads/a/é', 'main:refs/heads/tip');
    const { open, change } = editorOf(daemon, 'names');
    assert.equal((await open()).branch, 'main');
    await refused(open({ rev: 'v1' }), 'invalid_input', /only the head/);
    for (const rev of ['a/é', 'branch:tip']) {
      assert.equal((await open({ rev })).branch, rev);
      const { changeset } = await change('edit', { path: 'file', text: rev }, rev);
      assert.equal(await git(daemon.repoPath('names'), 'rev-parse', rev.replace('branch:', '')), changeset);
    }
    assert.equal((await open({ rev: 'main', path: 'file' })).text, 'one\n');

    await run('git', ['update-ref', '--stdin'], {
      cwd: dir,
      input: latin1('create refs/heads/th\xe9 HEAD\n'),
    });
    await git(dir, 'push', url, 'refs/heads/th*:refs/heads/th*');
    const { changeset } = await change('delete', { path: 'file' }, 'thé');
    assert.deepEqual(await open({ rev: 'th\u{10fee9}' }), {
      branch: 'th\u{10fee9}',
      parent: changeset,
      text: null,
    });
  });

  test('hg: bookmarks move, named branches go on, and no unnamed head is added', async () => {
    const url = await daemon.createRepo('marks', 'hg');
    const dir = folderWith({ file: 'one\n' });
    await hg(dir, 'init');
    await hg(dir, 'commit', '-Am', 'seed');
    await hg(dir, 'branch', 'done');
    await hg(dir, 'commit', '-m', 'open');
    await hg(dir, 'commit', '--close-branch', '-m', 'close');
    await hg(dir, 'branch', 'stäble');
    await hg(dir, 'commit', '-m', 'branch');
    await hg(dir, 'bookmark', '-r0', 'féature', 'behind');
    await hg(dir, 'bookmark', '-r.', '@');
    await hg(dir, 'push', '-r.', '-B', 'féature', '-B', 'behind', '-B', '@', url);
    const { open, change } = editorOf(daemon, 'marks');
    const edit = async (rev) => (await change('edit', { path: 'file', text: rev }, rev)).changeset;
    assert.equal((await open()).branch, '@');
    const [marked, named] = [await edit('féature'), await edit('stäble')];
    await refused(open({ rev: '@' }), 'conflict', /only the head of a branch/);
    await refused(open({ rev: 'done' }), 'conflict', /closed/);
    await refused(change('add', { path: '.hglf/big', text: '' }, 'féature'), 'invalid_input', /largefiles/);
    // Only a bookmarked head is on top of it.
    const beside = await edit('behind');
    const heads = await hg(daemon.repoPath('marks'), 'heads', '-T{node} {branch} {bookmarks} {phase}\n');
    assert.equal(
      heads,
      `${beside} default behind public\n${named} stäble  public\n${marked} default féature public`,
    );
    await hg(daemon.repoPath('marks'), 'verify');
  });
});

test('nothing is left in the scratch folder', () => {
  assert.deepEqual(
    scratch().filter((name) => !scratchBefore.includes(name)),
    [],
  );
});
