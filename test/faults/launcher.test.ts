import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../support/daemon.ts';
import { until } from '../support/fixtures.ts';
import { git, tryGit } from '../support/run.ts';
import { assertSound, holdAt, localRepo, serverRepo } from '../daemon/backends/git/support.ts';
import { familyOf, kill, readProc } from './processes.ts';

test('a launcher that dies fails only the pushes under way, and the next one ends with the daemon', async () => {
  const daemon = await startDaemon({ hg_enabled: false });
  const launchers = () => familyOf(daemon.pid).filter((pid) => readProc(pid, 'cmdline').includes('launcher'));
  const [{ url, path }, local] = [await serverRepo(daemon), await localRepo()];
  const { reached, release } = holdAt(path, 'reference-transaction');
  const pushing = tryGit(local, 'push', url, 'main');
  await reached();
  const doomed = familyOf(launchers()[0]);
  kill(doomed.slice(0, 1));
  assert.notEqual((await pushing).code, 0);
  release();
  await until(() => doomed.every((pid) => !readProc(pid, 'cmdline')), 'git to end');
  await git(local, 'push', url, 'main');
  await assertSound(url, local);

  const [second] = launchers();
  await daemon.stop('SIGKILL');
  await until(() => !readProc(second, 'cmdline'), 'the launcher to end');
});
