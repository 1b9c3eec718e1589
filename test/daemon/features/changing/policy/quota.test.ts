import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { startRelay } from '../../../../support/relay.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';
import { clients, fails, gitClient, hgClient, project, succeeds } from './support.ts';

const MiB = 2 ** 20;
const daemon = await startDaemon({ default_repo_quota: '3MiB' });
const used = async (repo) => (await daemon.rpc('quota.get', { repo })).usedBytes;

for (const client of clients) {
  test(`${client.type}: a push that does not fit is refused, and to a full repository before its upload`, async () => {
    const { repo, dir, url, refs } = await project(daemon, client);
    await client.commit(dir, seededBytes('first', 2 * MiB));
    await succeeds(client.push(dir, url));
    const [size, before] = [await used(repo), await refs()];
    assert.ok(size > 2 * MiB && size < 2.05 * MiB, `${size}`);

    await client.commit(dir, seededBytes('second', 2 * MiB));
    await fails(
      client.push(dir, url),
      /has no room for .*uses 2 MiB of its quota of 3 MiB .*default_repo_quota/,
    );
    assert.deepEqual(await refs(), before);
    assert.ok(Math.abs((await used(repo)) - size) < 4096, 'the tally agrees with the disk');

    await daemon.rpc('quota.set', { repo, bytes: MiB });
    const relay = await startRelay(daemon);
    await fails(client.push(dir, relay.through(url)), /is full: it uses 2 MiB of its quota of 1 MiB/);
    assert.ok(relay.up.bytes < 20_000);
    await succeeds(client.clone(url));

    await daemon.rpc('quota.set', { repo, bytes: 0 });
    await succeeds(client.push(dir, url));
    assert.ok((await used(repo)) > 4 * MiB);
  });
}

test('hg: what counts is the stored size, not that of the uncompressed upload', async () => {
  const { repo, dir, url } = await project(daemon, hgClient);
  await hgClient.commit(dir, 'text\n'.repeat(MiB));
  await succeeds(hgClient.push(dir, url));
  assert.ok((await used(repo)) < MiB);
});

test('hg: largefiles count, and do not release a lock', async () => {
  const { repo, dir, url, holder } = await project(daemon, hgClient, [], { enableLocking: true });
  await daemon.rpc('repo.lock', { repo });
  const options = ['--config=extensions.largefiles=', `--config=largefiles.usercache=${tempFolder()}`];
  for (const name of ['a', 'b']) writeFileSync(join(dir, name), seededBytes(name, 2 * MiB));
  await hg(dir, ...options, 'add', '--large');
  await hg(dir, ...options, 'commit', '-m', 'large files');
  await fails(tryHg(dir, ...options, 'push', url), /has no room/);
  assert.equal(Math.round((await used(repo)) / MiB), 2);
  assert.equal(await holder(), 'admin');
});

test('two pushes at once cannot both have the last room', async () => {
  const { repo, dir, url } = await project(daemon, gitClient);
  const signals = tempFolder();
  const command = `touch ${signals}/$$; until [ -e ${signals}/go ]; do sleep 0.05; done`;
  await daemon.rpc('hook.create', { repo, name: 'wait', trigger: 'beforePush', command });
  for (const branch of ['a', 'b']) {
    await git(dir, 'checkout', '-b', branch, 'main');
    await gitClient.commit(dir, seededBytes(branch, 2 * MiB));
  }
  const pushes = Promise.all(['a', 'b'].map((branch) => tryGit(dir, 'push', url, branch)));
  await until(() => readdirSync(signals).length === 2, 'both pushes to be uploaded');
  writeFileSync(join(signals, 'go'), '');
  assert.equal((await pushes).filter(({ output }) => output.includes('no room')).length, 1);
  assert.ok((await used(repo)) < 3 * MiB);
});
