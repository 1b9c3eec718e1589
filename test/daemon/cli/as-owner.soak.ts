import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { faliro, startDaemon } from '../../support/daemon.ts';
import { tempFolder } from '../../support/fixtures.ts';
import { attempt, run } from '../../support/run.ts';

const OWNER = '65534';
const asOwner = [`--reuid=${OWNER}`, `--regid=${OWNER}`, '--clear-groups'];
const canTry =
  process.getuid?.() === 0 && (await attempt('setpriv', [...asOwner, 'test', '-r', faliro])).code === 0;

test(
  "root's commands leave nothing of root's in a stopped server's folder",
  { skip: !canTry && 'needs root, and a build that other users can read' },
  async () => {
    const home = tempFolder();
    const dataDir = join(home, 'data');
    await (await startDaemon({}, { dataDir })).stop();
    chmodSync(home, 0o755);
    await run('chown', ['-R', `${OWNER}:${OWNER}`, dataDir]);

    for (const words of [['call', 'repo.create', 'name:made', 'type:git'], ['upgrade-db']]) {
      const { code, output } = await attempt(process.execPath, [faliro, ...words, '--data', dataDir]);
      assert.equal(code, 0, output);
    }
    assert.equal((await attempt('find', [dataDir, '!', '-uid', OWNER])).output, '');
  },
);
