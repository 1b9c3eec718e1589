import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder, until } from '../../../support/fixtures.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { bundleOf } from '../../../workers/bundle/samples.ts';
import {
  assertSound,
  contents,
  hgProcesses,
  history,
  isRunning,
  localRepo,
  openRequest,
  send,
  serverRepo,
  spools,
  UNBUNDLE,
} from './support.ts';

/** A hook that waits until it is opened. */
function gate(hook: string) {
  const folder = tempFolder();
  const wait = `echo $PPID $$ > ${folder}/pids; until test -f ${folder}/open; do sleep 0.05; done`;
  return {
    hgrc: `[hooks]\n${hook} = ${wait}`,
    open: () => writeFileSync(join(folder, 'open'), ''),
    async reached() {
      const read = () => existsSync(join(folder, 'pids')) && readFileSync(join(folder, 'pids'), 'utf8');
      const [server, shell] = String(await until(read, 'the hook to start'))
        .split(' ')
        .map(Number);
      return { server, shell };
    },
  };
}

// Deeper than the path of a socket may be.
const deepFolder = () => join(tempFolder(), 'deep'.repeat(30));
const daemon = await startDaemon({}, { dataDir: deepFolder() });

test('after the daemon is killed in a transaction, its processes end and a restart repairs', async () => {
  const doomed = await startDaemon();
  const hook = gate('pretxnclose');
  const { url, path, name } = await serverRepo(doomed, hook.hgrc);
  const before = contents(path);
  const local = await localRepo();
  const pushing = tryHg(local, 'push', url);
  const { shell } = await hook.reached();
  assert.equal((await send(url, 'cmd=heads')).text, `${'0'.repeat(40)}\n`);
  const processes = await hgProcesses(doomed);
  assert.equal(processes.length, 2);
  await doomed.stop('SIGKILL');
  assert.notEqual((await pushing).code, 0);
  for (const pid of [...processes, shell]) await until(async () => !(await isRunning(pid)), `${pid} to end`);
  assert.ok(existsSync(join(path, '.hg/store/journal')));

  // As in a new container: Mercurial would not break the lock of another host.
  writeFileSync(join(path, '.hg/faliro-lock-owner'), 'former-host:1');
  for (const lock of ['.hg/wlock', '.hg/store/lock']) {
    rmSync(join(path, lock));
    symlinkSync('former-host:1', join(path, lock));
  }
  const restarted = await startDaemon({}, { dataDir: doomed.dataDir });
  assert.deepEqual(contents(path), before);
  assert.deepEqual(spools(restarted), []);
  hook.open();
  await hg(local, 'push', restarted.repoUrl(name));
  await assertSound(restarted.repoUrl(name), local);
});

test('a process that dies in a transaction fails only its push', async () => {
  const hook = gate('pretxnclose');
  const { url, path } = await serverRepo(daemon, hook.hgrc);
  const before = contents(path);
  const local = await localRepo();
  const pushing = tryHg(local, 'push', url);
  process.kill((await hook.reached()).server, 'SIGKILL');
  hook.open();
  assert.match((await pushing).output, /remote: internal error; the server's log has the details/);
  assert.deepEqual(contents(path), before);
  await hg(local, 'push', url);
  await assertSound(url, local);
});

test('a process that dies after the commit does not hide that the push is stored', async () => {
  const { url, path } = await serverRepo(daemon, '[hooks]\nchangegroup = kill -9 $PPID');
  assert.match((await tryHg(await localRepo(), 'push', url)).output, /the push is stored, but/);
  assert.match(await history(path), /public/);
});

test('a client that leaves before the commit changes nothing', async () => {
  const hook = gate('pretxnclose');
  const { url, path } = await serverRepo(daemon, hook.hgrc);
  const before = contents(path);
  const bundle = await bundleOf(await localRepo(), 'none-v2');
  const socket = await openRequest(url, UNBUNDLE, bundle.length);
  socket.write(bundle);
  await hook.reached();
  socket.resetAndDestroy();
  // By its answer, the daemon has seen the reset.
  await send(url, 'cmd=heads');
  hook.open();
  await until(() => spools(daemon).length === 0, 'the push to end');
  assert.deepEqual(contents(path), before);
});

test("a repository's extensions do not reach other repositories", async () => {
  const extension = join(tempFolder(), 'novel.py');
  writeFileSync(
    extension,
    "from mercurial import wireprotov1server\nwireprotov1server.wireprotocaps.append(b'novel')\n",
  );
  const extended = await serverRepo(daemon, `[extensions]\nnovel = ${extension}`);
  const plain = await serverRepo(daemon);
  for (let round = 0; round < 2; round++) {
    assert.match((await send(extended.url, 'cmd=capabilities')).text, /novel/);
    assert.doesNotMatch((await send(plain.url, 'cmd=capabilities')).text, /novel/);
  }
});
