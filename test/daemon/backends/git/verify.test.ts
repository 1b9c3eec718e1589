import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder, until } from '../../../support/fixtures.ts';
import { git, tryGit } from '../../../support/run.ts';
import { assertSound, eventsOf, inVain, localRepo, serverRepo } from './support.ts';

const local = await localRepo();

/** No public SHA-1 collision is a pair of Git objects, so this git reports one while `flag` exists. */
async function startWithSuspiciousGit(git_verify: string) {
  const folder = tempFolder();
  const [git_path, flag] = [join(folder, 'git'), join(folder, 'flag')];
  const object = `[ -e ${flag} ] && echo 'fatal: SHA-1 collision attack' >&2 && exit 128`;
  const script = `#!/bin/sh\ncase "$*" in *index-pack*) ${object};; esac\nexec git "$@"\n`;
  writeFileSync(git_path, script, { mode: 0o755 });
  writeFileSync(flag, '');
  return { daemon: await startDaemon({ git_verify, git_path }), flag };
}

const checks = async (daemon) =>
  (await daemon.rpc('job.list')).items.filter(({ kind }) => kind === 'git.verify');

describe('git_verify', { concurrency: true }, () => {
  test('`before` refuses a pack that git rejects', async () => {
    const { daemon, flag } = await startWithSuspiciousGit('before');
    const { url, path } = await serverRepo(daemon);
    const { output } = await inVain(path, () => tryGit(local, 'push', url, 'main'));
    assert.match(output, /git rejects the pack: .*collision/);
    rmSync(flag);
    await git(local, 'push', url, 'main');
    assert.deepEqual(await checks(daemon), []);
  });

  test('`after` takes the push, and raises an alarm only if git rejects its pack', async () => {
    const { daemon, flag } = await startWithSuspiciousGit('after');
    for (const isSuspicious of [true, false]) {
      if (!isSuspicious) rmSync(flag);
      const { url, name } = await serverRepo(daemon);
      await git(local, 'push', url, 'main');
      await until(async () => (await checks(daemon))[0].state === 'done', 'the check');
      const alarms = (await eventsOf(daemon, name)).filter(({ type }) => type === 'repo.alarm');
      assert.equal(alarms.length, isSuspicious ? 1 : 0);
      if (isSuspicious) assert.match(alarms[0].data.message, /git rejects pack-\w+: .*collision/);
    }
  });

  test('`never` does not ask git', async () => {
    const { daemon } = await startWithSuspiciousGit('never');
    const { url } = await serverRepo(daemon);
    await git(local, 'push', url, 'main');
    assert.deepEqual(await checks(daemon), []);
    await assertSound(url, local);
  });
});
