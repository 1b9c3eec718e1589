// What needs neither `evolve` nor `topic`.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { clone, commit, configure, localRepo, serverRepo } from './support.ts';

const daemon = await startDaemon();
const phaseOf = (repo: string) => hg(repo, 'log', '-rtip', '-T{phase}');

test('without publishing, pushes stay drafts and can be amended; with it again, they are public', async () => {
  const { name: repo, url, path } = await serverRepo(daemon, '[web]\ncontact = kept');
  assert.equal((await daemon.rpc('repo.get', { repo })).publishing, true);
  assert.equal((await daemon.rpc('repo.update', { repo, publishing: false })).publishing, false);
  const local = await localRepo();
  configure(local, '[experimental]\nevolution = all');
  const first = await commit(local, { a: 'one\n' });
  await hg(local, 'push', url);
  await hg(local, 'commit', '--amend', '-m', 'better');
  await hg(local, 'push', url);
  assert.equal(await phaseOf(local), 'draft');
  const { items } = await daemon.rpc('changeset.successors', { repo, rev: first });
  assert.deepEqual(
    items.map(({ message, marks }) => [message, marks]),
    [['better', ['draft']]],
  );

  await daemon.rpc('repo.update', { repo, publishing: true });
  await commit(local, { a: 'two\n' });
  assert.doesNotMatch((await tryHg(local, 'push', url)).output, /obsolete feature|abort/);
  assert.equal(await phaseOf(await clone(url)), 'public');
  assert.equal(await hg(path, 'config', 'web.contact'), 'kept');
});

test('new repositories have the same format with any Mercurial', async () => {
  const { name, url, path } = await serverRepo(daemon);
  await hg(await localRepo(), 'push', url);
  const importing = await startDaemon({ outbound_allow: '127.0.0.1' });
  await importing.rpc('repo.import', { name, type: 'hg', url });
  for (const folder of [path, importing.repoPath(name)])
    assert.deepEqual(readFileSync(join(folder, '.hg/store/requires'), 'utf8').trim().split('\n'), [
      'dotencode',
      'fncache',
      'generaldelta',
      'revlog-compression-zstd',
      'revlogv1',
      'sparserevlog',
      'store',
    ]);
});
