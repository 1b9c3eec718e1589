import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { NO_PASSWORD, startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { namesOf, refused } from '../../../../support/refusal.ts';
import { git, hg, tryGit } from '../../../../support/run.ts';
import { openRequest, systems } from '../../team/review/support.ts';
import { editorOf } from './support.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1' });
const { rpc } = daemon;
const reader = await daemon.createUser('reader', NO_PASSWORD);

/** Two commits on the main branch, and a newer one on `side`, which leaves from the first. */
async function seed({ type, main, init, commit, push }, repo) {
  const [url, dir] = [await daemon.createRepo(repo, type, { enableDownloads: true }), await init()];
  const first = await commit(dir, { 'README.md': '# First\n' });
  const head = await commit(dir, { 'README.md': '# Main\n' });
  await push(dir, url, main);
  const side = await commit(dir, { 'README.md': '# Side\n' }, { branch: 'side', on: first });
  await push(dir, url, 'side');
  const call = (method, params = {}, as?) => rpc(method, { repo, ...params }, as);
  return { url, dir, first, head, side, call };
}

const raw = async (address) => (await fetch(`${daemon.url}/${address}`)).text();

describe('refs', { concurrency: true }, () => {
  for (const system of systems) {
    const { type, main } = system;
    const movable = type === 'git' ? 'branch' : 'bookmark';

    test(`${type}: pages start at the default branch, which can be changed`, async () => {
      const { url, head, side, first, call } = await seed(system, `${type}-default`);
      const starts = async () => [(await call('file.render')).changeset, (await call('file.open')).parent];
      assert.equal((await call('repo.get')).defaultBranch, main);
      assert.deepEqual(await starts(), [head, head]);
      assert.equal((await call('file.get', { rev: 'tip' })).changeset, (await call('repo.get')).tip.id);
      assert.equal((await call('pullRequest.create', { head: 'side' })).target.name, main);
      await refused(call('ref.delete', { name: main }), 'conflict', /is the default branch/);
      await refused(
        call('repo.update', { defaultBranch: 'nope', description: 'x' }),
        'invalid_input',
        /no branch `nope`/,
      );
      await refused(call('repo.update', { defaultBranch: 'side', owner: 'nobody' }), 'not_found');
      assert.equal((await call('repo.get')).defaultBranch, main);

      const cloned = async () => git(tempFolder(), 'ls-remote', '--symref', url, 'HEAD');
      if (type === 'git') assert.match(await cloned(), /^ref: refs\/heads\/main/);
      assert.equal((await call('repo.update', { defaultBranch: 'side' })).defaultBranch, 'side');
      if (type === 'git') assert.match(await cloned(), /^ref: refs\/heads\/side/);
      assert.deepEqual(await starts(), [side, side]);
      const { repo: fork } = await call('repo.fork', { name: `${type}-fork` });
      assert.equal(fork.defaultBranch, 'side');
      await call('repo.update', { landingRev: `rev:${first}` });
      assert.deepEqual(await starts(), [first, side]);
      await call('ref.delete', { name: main });
    });

    test(`${type}: creates, lists and deletes, as the stock client then sees`, async () => {
      const repo = `${type}-refs`;
      const { first, head, side, call } = await seed(system, repo);
      const path = daemon.repoPath(repo);
      const idOf = (name) =>
        type === 'git'
          ? git(path, 'rev-parse', `${name}^{commit}`)
          : hg(path, 'log', '-r', `'${name}'`, '-T{node}');
      await refused(
        call('ref.create', { name: 'x' }, reader),
        'forbidden',
        new RegExp(`no write access to \`${repo}\``),
      );
      await refused(call('ref.create', { name: 'side' }), 'conflict', /already exists/);
      await refused(call('ref.create', { name: 'a:b' }), 'invalid_input', /name/, { field: 'name' });
      await refused(call('ref.create', { name: 'x', rev: 'nope' }), 'not_found', /no revision `nope`/);
      await call('ref.create', { kind: movable, name: 'fix/é', rev: first });
      assert.equal(await idOf('fix/é'), first);

      await call('protection.create', { pattern: 's*' });
      const { items } = await call('ref.list', { compare: true });
      const rows = Object.fromEntries(
        items.map(({ name, isDefault, isProtected, divergence }) => [
          name,
          [isDefault, isProtected, divergence.ahead, divergence.behind],
        ]),
      );
      assert.deepEqual(rows, {
        [main]: [true, false, 0, 0],
        side: [false, true, 1, 1],
        'fix/é': [false, false, 0, 1],
      });
      await refused(call('ref.delete', { name: 'side' }), 'forbidden', /protected/);
      await refused(
        call('ref.delete', { kind: movable, name: 'fix/é', changeset: head }),
        'conflict',
        /has moved/,
      );
      await call('ref.delete', { kind: movable, name: 'fix/é', changeset: first });

      for (const rev of [side, first]) {
        await call('ref.create', { kind: 'tag', name: 'v1', rev, message: 'First release' });
        assert.equal(await idOf('v1'), rev);
        if (type === 'git') assert.equal(await git(path, 'cat-file', '-t', 'v1'), 'tag');
        assert.equal((await call('ref.delete', { kind: 'tag', name: 'v1' })).changeset, rev);
        await assert.rejects(idOf('v1'));
      }
      await call('ref.create', { name: 'next', rev: side });
      assert.equal(await raw(`${repo}/raw/next/README.md`), '# Side\n');
      await call('ref.delete', { name: 'next' });
      const open =
        type === 'git' ? git(path, 'branch', '--format=%(refname:short)') : hg(path, 'branches', '-q');
      assert.deepEqual((await open).split('\n').sort(), [main, 'side']);
      assert.equal((await call('change.list')).items[0].cause, 'ref');
      await system.verify(path);
    });

    test(`${type}: a name with a slash, digits or a twin stays what it is`, async () => {
      const repo = `${type}-names`;
      const { first, head, side, call } = await seed(system, repo);
      for (const name of ['feature/x', '1/fix', 'rel'])
        await call('ref.create', { kind: movable, name, rev: side });
      await call('ref.create', { kind: movable, name: 'fix/typo', rev: head });
      const { changeset } = await editorOf(daemon, repo).change(
        'add',
        { path: 'new', text: 'x' },
        'fix/typo',
      );
      assert.equal((await call('ref.resolve', { address: ['fix', 'typo', 'new'] })).changeset, changeset);
      await call('ref.create', { kind: 'tag', name: 'rel', rev: first });
      for (const address of ['feature/x', 'feature%2Fx', '1/fix', 'rel'])
        assert.equal(await raw(`${repo}/raw/${address}/README.md`), '# Side\n', address);
      assert.equal(await raw(`${repo}/raw/tag:rel/README.md`), '# First\n');
      await refused(call('file.open', { rev: 'tag:rel' }), 'invalid_input', /not a branch/);
    });

    test(`${type}: a path follows a rename, both ways`, async () => {
      const [repo, dir] = [`${type}-renames`, await system.init()];
      const before = await system.commit(dir, { 'old/file': 'some text\n' });
      await (type === 'git' ? git : hg)(dir, 'mv', 'old', 'new');
      const after = await system.commit(dir, { other: 'x' });
      await system.push(dir, await daemon.createRepo(repo, type), main);
      const follow = async (from, ...address) => (await rpc('ref.resolve', { repo, address, from })).path;
      assert.equal(await follow(before, after, 'old', 'file'), 'new/file');
      assert.equal(await follow(after, before, 'new', 'file'), 'old/file');
      assert.equal(await follow(before, after, 'old'), 'new');
      assert.equal(await follow(after, before, 'other'), 'other');
    });

    test(`${type}: a mirror follows refs that were replaced, and can prune`, async () => {
      const { url, call: upstream } = await seed(system, `${type}-upstream`);
      const repo = `${type}-mirror`;
      const change = (how, name) => upstream(`ref.${how}`, { kind: movable, name });
      for (const name of ['feature', 'old']) await change('create', name);
      await rpc('repo.import', { name: repo, type, url });
      for (const name of ['feature', 'old']) await change('delete', name);
      await change('create', 'feature/one');
      const names = async () =>
        namesOf(await rpc('ref.list', { repo })).filter((name) => ![main, 'side'].includes(name));
      if (type === 'git') {
        await refused(rpc('repo.pull', { repo }), 'conflict', /feature\/one .*pull with force/);
        await rpc('repo.pull', { repo, force: true });
        assert.deepEqual(await names(), ['feature/one', 'old']);
      }
      await rpc('repo.setRemote', { repo, prune: true });
      await rpc('repo.pull', { repo });
      assert.deepEqual(await names(), ['feature/one']);
    });
  }

  test('git: a pull names every ref that an old one is in the way of', async () => {
    const { url, call: upstream } = await seed(systems[0]!, 'clash-upstream');
    const repo = 'clash-mirror';
    await upstream('ref.create', { kind: 'branch', name: 'feature' });
    await rpc('repo.import', { name: repo, type: 'git', url });
    await upstream('ref.delete', { kind: 'branch', name: 'feature' });
    for (const name of ['feature/one', 'feature/two', 'free'])
      await upstream('ref.create', { kind: 'branch', name });
    await refused(
      rpc('repo.pull', { repo }),
      'conflict',
      /feature\/one has diverged.*feature\/two has diverged/,
    );
    const names = namesOf(await rpc('ref.list', { repo }));
    assert.deepEqual(
      names.filter((name) => name.startsWith('f')),
      ['feature', 'free'],
    );
  });

  test('hg: `@` is the default branch, and side bookmarks leave it alone', async () => {
    const { head, call } = await seed(systems[1]!, 'at');
    for (const name of ['@', 'one', 'two']) await call('ref.create', { kind: 'bookmark', name, rev: head });
    const { change } = editorOf(daemon, 'at');
    for (const name of ['one', 'two']) await change('add', { path: name, text: name }, name);
    assert.equal((await call('repo.get')).defaultBranch, '@');
    assert.equal((await call('file.get')).changeset, head);
    const { changeset } = await change('add', { path: 'main', text: 'main' });
    assert.equal(
      await hg(daemon.repoPath('at'), 'log', '-r', '@', '-T{node} {p1node}'),
      `${changeset} ${head}`,
    );
  });

  test('an archived repository is read-only, until that is undone', async () => {
    const repo = 'archived';
    const { url, dir, call } = await seed(systems[0]!, repo);
    const request = await openRequest(daemon, { repo, head: 'side' });
    await call('repo.update', { archived: true, enableLocking: true });
    assert.match((await tryGit(dir, 'push', url, 'side:other')).output, /is archived/);
    for (const change of [
      () => request.comment({ text: 'Hello' }),
      () => request.call('update', { title: 'New' }),
      () => request.merge(),
      () => call('pullRequest.create', { head: 'side' }),
    ])
      await refused(change(), 'forbidden', /is archived/);
    await git(tempFolder(), 'clone', url, '.');
    assert.equal((await call('repo.get')).lock, null);
    assert.equal((await call('repo.fork', { name: 'revived' })).repo.archived, false);
    assert.deepEqual(namesOf(await rpc('repo.list', { archived: true })), [repo]);
    assert.deepEqual(namesOf(await rpc('repo.list', { archived: false, query: repo })), []);
    await call('repo.update', { archived: false });
    await git(dir, 'push', url, 'side:other');
  });
});
