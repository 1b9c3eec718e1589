import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../support/daemon.ts';
import { seededBytes, tempFolder } from '../support/fixtures.ts';
import { startRelay } from '../support/relay.ts';
import { attempt, git } from '../support/run.ts';
import { clients, stalledPush, types } from '../daemon/vcs/pushes/support.ts';
import { verify, workingCopy } from '../daemon/features/changing/remotes/support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;

for (const type of types) {
  test(`${type}: a push keeps its repository in place, and outlasts a repack`, async () => {
    const { name, path, release, result } = await stalledPush(daemon, type);
    const busy = { code: 'conflict', message: /busy with a push/ };
    await Promise.all([
      assert.rejects(rpc('repo.rename', { repo: name, name: 'other' }), busy),
      assert.rejects(rpc('repo.delete', { repo: name }), busy),
    ]);
    if (type === 'git') await git(path, 'repack', '-adq');
    release();
    const { code, output } = await result;
    assert.equal(code, 0, output);
    await clients[type].assertLanded(path);
  });

  test(`${type}: a clone is whole or fails, while its repository is repacked, renamed and deleted`, async () => {
    const copy = await workingCopy(type, await daemon.createRepo(type, type));
    // More than the sockets hold, so that the server is still reading.
    for (const file of ['a', 'b']) await copy.commit(file, seededBytes(file, 4_000_000));
    const [relay, clone] = [await startRelay(daemon), tempFolder()];
    const { reached, release } = relay.down.stallAfter(100_000);
    const cloning = attempt(type, ['clone', relay.through(daemon.repoUrl(type)), clone]);
    await reached;
    if (type === 'git') await git(daemon.repoPath(type), 'repack', '-adq');
    await rpc('repo.rename', { repo: type, name: `${type}-moved` });
    await rpc('repo.delete', { repo: `${type}-moved` });
    release();
    const { code, output } = await cloning;
    if (code === 0) await verify(type, clone);
    else assert.match(output, /abort|fatal/);

    const { items } = await rpc('repo.listDeleted');
    await rpc('repo.restore', { id: items.find(({ name }) => name === `${type}-moved`).id });
    assert.deepEqual((await rpc('upkeep.checkRepo', { repo: `${type}-moved` })).problems, []);
  });
}
