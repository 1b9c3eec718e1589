import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { faliro } from '../support/daemon.ts';
import { tempFolder } from '../support/fixtures.ts';
import { workingCopy } from '../daemon/features/changing/remotes/support.ts';
import { command } from '../daemon/features/operating/upkeep/support.ts';
import { familyOf, kill, traceSteps } from './processes.ts';
import { startSite } from './site.ts';

test('a backup, killed at every step with the daemon, leaves only whole snapshots', async (context) => {
  const site = await startSite();
  for (const type of ['git', 'hg'])
    await (await workingCopy(type, await site.daemon.createRepo(type, type))).commit('file');
  const backups = tempFolder();
  const args = ['backup', '--data', site.daemon.dataDir, backups, '--keep', '1'];
  assert.equal((await command(...args)).code, 0);

  let fatalStep = 0;
  for (let code = null; code !== 0;) {
    fatalStep++;
    // The shell waits until it is traced.
    const child = spawn('sh', ['-c', 'read go; exec "$@"', 'sh', process.execPath, faliro, ...args]);
    let count = 0;
    const untrace = await traceSteps(child.pid!, () => {
      if (++count === fatalStep) kill([...familyOf(child.pid!), site.daemon.pid]);
    });
    child.stdin.end('\n');
    [code] = await once(child, 'exit');
    await untrace();
    assert.ok(code === 0 || count >= fatalStep, 'it failed unprovoked');

    const restored = join(tempFolder(), 'data');
    assert.equal((await command('restore', backups, '--data', restored)).code, 0, `step ${fatalStep}`);
    assert.match((await command('check', '--data', restored)).output, /^No problem .* 2 repositories/);
    await site.restart();
    const retry = await command(...args);
    assert.equal(retry.code, 0, retry.output);
    assert.equal(readdirSync(backups).length, 1);
  }
  context.diagnostic(`${fatalStep - 1} steps`);
  await site.assertSound('after the last backup');
});
