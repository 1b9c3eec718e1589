import assert from 'node:assert/strict';
import { renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';

// Longer than the address of a socket may be.
const dataDir = join(tempFolder(), 'deep'.repeat(30), 'data');
const start = () => startDaemon({ hg_enabled: false }, { dataDir });

test('one daemon owns a folder, and what it acknowledged survives kill -9', async () => {
  const first = await start();
  await assert.rejects(start(), /another Faliro process is using/);
  const ann = await first.createUser('ann');
  await first.stop('SIGKILL');

  const rivals = await Promise.allSettled([start(), start()]);
  const winners = rivals.flatMap((rival) => (rival.status === 'fulfilled' ? [rival.value] : []));
  assert.equal(winners.length, 1);
  assert.equal((await winners[0].rpc('user.get', {}, ann)).username, 'ann');
  assert.equal(await winners[0].stop(), 0);
});

test('only its user can read the store and the key', () => {
  for (const name of ['store', 'run', 'instance.key'])
    assert.equal(statSync(join(dataDir, name)).mode & 0o077, 0, name);
});

test('a lost or foreign instance key stops the start', async () => {
  const keyFile = join(dataDir, 'instance.key');
  renameSync(keyFile, `${keyFile}.away`);
  await assert.rejects(start(), /instance\.key is missing/);
  writeFileSync(keyFile, '0'.repeat(64));
  await assert.rejects(start(), /not the key of this store/);
});
