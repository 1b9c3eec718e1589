import assert from 'node:assert/strict';
import { readFileSync, writeFileSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { startRelay } from '../../../support/relay.ts';
import { git, tryGit } from '../../../support/run.ts';
import { clone, commit, localRepo, packsOf, pkt, post, refsOf, serverRepo } from './support.ts';

const daemons = await Promise.all(routineEngines.map((http_engine) => startDaemon({ http_engine })));
const local = await localRepo({ large: seededBytes('large', 300_000) });
await commit(local, { large: 'gone' });
await commit(local, { file: 'three' });
await git(local, 'tag', 'v1');

async function filledRepo(daemon) {
  const repo = await serverRepo(daemon);
  await git(local, 'push', '--mirror', repo.url);
  return repo;
}

for (const [index, engine] of routineEngines.entries()) {
  const daemon = daemons[index];

  test(`${engine}: each request is answered in the protocol that it asks for`, async () => {
    const [empty, filled] = await Promise.all([serverRepo(daemon), filledRepo(daemon)]);
    for (const version of [0, 1, 2]) {
      const relay = await startRelay(daemon);
      const option = `--config=protocol.version=${version}`;
      assert.equal(await refsOf(await clone(relay.through(empty.url), option)), '');
      assert.equal(/version (\d)\n/.exec(relay.down.text)?.[1] ?? '0', String(version));
      assert.equal(await refsOf(await clone(filled.url, option)), await refsOf(local));
    }
    const request = `${pkt('command=ls-refs\n')}0001${pkt('ref-prefix refs/tags/\n')}0000`;
    const { text } = await post(filled.url, 'upload-pack', request, { 'git-protocol': 'version=2' });
    assert.deepEqual(text.match(/refs\/\S+/g), ['refs/tags/v1']);
  });

  for (const version of [0, 2]) {
    const option = `--config=protocol.version=${version}`;

    test(`${engine}, protocol ${version}: shallow and partial clones get the rest later`, async () => {
      const { url } = await filledRepo(daemon);
      const shallow = await clone(url, option, '--depth=1');
      assert.equal(await git(shallow, 'rev-list', '--count', 'HEAD'), '1');
      await git(shallow, 'fetch', '--unshallow');
      assert.equal(await git(shallow, 'rev-list', '--count', 'HEAD'), '3');

      const relay = await startRelay(daemon);
      const partial = await clone(relay.through(url), option, '--filter=blob:none');
      assert.ok(relay.down.bytes < 20_000);
      assert.equal(await git(partial, 'cat-file', '-s', 'HEAD~2:large'), '300000');
    });

    test(`${engine}, protocol ${version}: a fetch that cannot be served prints why`, async () => {
      const { url, path } = await filledRepo(daemon);
      const tryClone = (...more: string[]) => tryGit(tempFolder(), 'clone', option, ...more, url, '.');
      assert.match((await tryClone('--shallow-since=2099-01-01')).output, /remote error: .*no commits/);
      const unknown = await tryGit(await clone(url, option), 'fetch', 'origin', '1'.repeat(40));
      assert.match(unknown.output, /remote error: .*not our ref 1{40}/);

      // With the same refs, the clone would come from the cache.
      await git(path, 'tag', 'another');
      const [pack] = packsOf(path);
      // git passes stored data on unread, so the damage is to an object's header.
      const offset = Number(/ blob +300000 \d+ (\d+)/.exec(await git(path, 'verify-pack', '-v', pack))![1]);
      const bytes = readFileSync(pack).fill(0, offset, offset + 8);
      rmSync(pack);
      writeFileSync(pack, bytes);
      const { output, code } = await tryClone();
      const id = /the server's log has the details under id (\w+)/.exec(output)?.[1];
      assert.ok(id && code !== 0, output);
      const line = await until(() => daemon.log().find(({ errorId }) => errorId === id), 'the log line');
      assert.match(line.error.message, /corrupt|unable to/);
    });
  }
}

test('a repository answers at each of its addresses, also at the one before a rename', async () => {
  const [daemon] = daemons;
  const { name, url } = await filledRepo(daemon);
  const { id } = await daemon.rpc('repo.rename', { repo: name, name: 'Ärger' });
  const expected = await git(local, 'ls-remote', '--refs', '.');
  for (const address of ['Ärger', 'Ärger/', 'Ärger.git', `_${id}`, name])
    assert.equal(await git(local, 'ls-remote', '--refs', daemon.repoUrl(address)), expected, address);
  await git(local, 'push', url, 'main:topic');
  assert.match(await refsOf(daemon.repoPath('Ärger')), /topic/);
});
