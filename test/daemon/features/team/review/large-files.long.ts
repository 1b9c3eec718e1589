import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { seededBytes } from '../../../../support/fixtures.ts';
import { largeFileKinds } from '../../../../support/large-files.ts';
import { startTeam } from '../merging/team.ts';
import { faultsOf, fork, numbered, openRequest } from './support.ts';

const { daemon, rpc, alice, bob, reader } = await startTeam();
const [before, after, secret] = ['before', 'after', 'secret'].map((seed, at) =>
  seededBytes(seed, 40_000 + at),
);
let count = 0;

/** A pull request from a private fork, whose other branch has a file that is not proposed. */
async function proposal(kind, first, proposed) {
  const repo = `media${++count}`;
  const [url, dir] = [
    await daemon.createRepo(repo, kind.type, { missingLargeFiles: 'refuse' }),
    await kind.init(),
  ];
  await rpc('repo.grant', { repo, user: bob.id, level: 'write' });
  const base = await kind.commit(dir, first);
  await kind.push(dir, url);
  await fork(daemon, repo, `${repo}-fork`, alice);
  const head = await kind.commit(dir, proposed, { branch: 'art' });
  await kind.commit(dir, { 'secret.big': secret }, { branch: 'secret', on: base });
  await kind.push(dir, daemon.repoUrl(`${repo}-fork`, alice));
  const request = await openRequest(
    daemon,
    { repo, otherRepo: `${repo}-fork`, base: kind.main, head: 'art' },
    alice,
  );
  /** Moves the target on. */
  async function advance(files) {
    const other = await kind.clone(url, kind.main);
    await kind.commit(other, files);
    await kind.push(other, url);
  }
  return { repo, url, head, request, advance };
}

for (const kind of largeFileKinds) {
  const { name, type, main, hashOf } = kind;

  test(`${name}: readers see both images of a pull request, and it merges after its fork is gone`, async () => {
    const { repo, url, head, request } = await proposal(
      kind,
      { 'cover.png': before },
      { 'cover.png': after },
    );
    await rpc('repo.delete', { repo: `${repo}-fork` });
    await rpc('repo.purge', { id: (await rpc('repo.listDeleted')).items[0].id });

    const { items, base } = await request.call('listDiffs', {}, reader);
    assert.deepEqual(
      items.map((file) => [
        file.form,
        file.before.size,
        file.after.size,
        file.before.isLarge,
        file.after.isLarge,
      ]),
      [['image', before.length, after.length, true, true]],
    );
    const raw = (rev, path = 'cover.png') =>
      fetch(`${daemon.url}/${repo}/pull-request-raw/${request.id}/${rev}/${path}`);
    assert.deepEqual(Buffer.from(await (await raw(base)).arrayBuffer()), before);
    assert.deepEqual(Buffer.from(await (await raw(head)).arrayBuffer()), after);
    assert.equal((await raw('0'.repeat(40))).status, 404);
    assert.deepEqual(
      await kind.read(url, type === 'git' ? `refs/pull/${request.id}/head` : head, 'cover.png'),
      after,
    );

    await request.merge({}, bob);
    assert.deepEqual(await kind.read(url, main, 'cover.png'), after);
    assert.ok(!existsSync(kind.storedAt(daemon.repoPath(repo), hashOf(secret))));
    assert.deepEqual(await rpc('upkeep.checkRepo', { repo }), { problems: [], remarks: [] });
  });

  for (const method of ['merge', 'squash', 'rebase'])
    test(`${name}: a ${method} keeps large files large`, async () => {
      const { repo, url, request, advance } = await proposal(kind, { 'a.txt': 'a' }, { 'new.big': after });
      await advance({ 'b.txt': 'b' });
      await request.merge({ method }, bob);
      assert.deepEqual(await kind.read(url, main, 'new.big'), after);
      const { entry } = await rpc('file.get', { repo, rev: main, path: 'new.big' });
      assert.equal(entry.isLarge, true);
      assert.deepEqual(await rpc('upkeep.checkRepo', { repo }), { problems: [], remarks: [] });
    });
}

test("Mercurial's lfs: text that both sides changed is merged into a new object", async () => {
  const kind = largeFileKinds[2];
  const text = numbered(20);
  const { repo, url, request, advance } = await proposal(
    kind,
    { 't.big': text },
    { 't.big': `${text}end\n` },
  );
  assert.deepEqual(await request.added(), { 't.big': ['end'] });
  await advance({ 't.big': `start\n${text}` });
  await request.merge({}, bob);
  assert.equal(String(await kind.read(url, 'default', 't.big')), `start\n${text}end\n`);
  assert.ok(existsSync(kind.storedAt(daemon.repoPath(repo), kind.hashOf(`start\n${text}end\n`))));
  assert.deepEqual(faultsOf(daemon), []);
});
