import assert from 'node:assert/strict';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { workingCopy } from '../../features/changing/remotes/support.ts';

test('a tip that is slow to find holds up no list, and is exact for whoever asks for its repository', async () => {
  const tools = tempFolder();
  const [git_path, hold] = [join(tools, 'git'), join(tools, 'hold')];
  const waits = `case "$GIT_DIR $*" in */huge*rev-list?--count?--ignore-missing*) while [ -e ${hold} ]; do sleep 0.1; done;; esac`;
  writeFileSync(git_path, `#!/bin/sh\n${waits}\nexec git "$@"\n`, { mode: 0o755 });
  const daemon = await startDaemon({ git_path });
  const listed = async () => (await daemon.rpc('repo.list')).items.map(({ name, tip }) => [name, tip?.id]);
  const huge = await workingCopy('git', await daemon.createRepo('huge', 'git'));
  const other = await workingCopy('git', await daemon.createRepo('other', 'git'));
  const old = await huge.commit('one.txt');
  assert.deepEqual((await listed())[0], ['huge', old]);

  writeFileSync(hold, '');
  const [newest, otherTip] = [await huge.commit('two.txt'), await other.commit('one.txt')];
  const asked = daemon.rpc('repo.get', { repo: 'huge' });
  assert.deepEqual(await listed(), [
    ['huge', old],
    ['other', otherTip],
  ]);
  rmSync(hold);
  assert.equal((await asked).tip.id, newest);
  assert.deepEqual((await listed())[0], ['huge', newest]);
});
