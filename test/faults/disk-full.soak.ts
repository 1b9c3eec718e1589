import assert from 'node:assert/strict';
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { tempFolder } from '../support/fixtures.ts';
import { attempt, run } from '../support/run.ts';
import { operations } from './operations.ts';
import { startSite } from './site.ts';

const KiB = 1024;

async function fillTheDisk(operation: string) {
  const disk = tempFolder();
  await run('mount', ['-t', 'tmpfs', '-o', 'size=64m', 'none', disk]);
  // Without the reserve, each write meets the full disk itself.
  const site = await startSite({ min_free_disk: 0, outbound_allow: '127.0.0.1' }, join(disk, 'data'));
  try {
    const outcomes = new Set<boolean>();
    for (const room of [0, 4, 8, 16, 32, 64, 128, 192, 224, 256, 320, 448, 512, 2048]) {
      const trial = await operations[operation](site, `room-${room}`);
      const { bavail, bsize } = statfsSync(disk);
      writeFileSync(join(disk, 'filler'), Buffer.alloc(bavail * bsize - room * KiB));
      const isAcknowledged = await trial.run();
      outcomes.add(isAcknowledged);
      await site.rpc('repo.list');
      rmSync(join(disk, 'filler'));

      const context = `with ${room} KiB free`;
      await site.settle();
      const isDone = await trial.isDone();
      assert.ok(isDone || !isAcknowledged, context);
      if (!isDone) assert.ok((await trial.run()) && (await trial.isDone()), `no retry ${context}`);
      await site.assertSound(context);
      await site.deleteRepos();
    }
    assert.equal(outcomes.size, 2, 'it must both fail and succeed');
  } finally {
    await site.daemon.stop('SIGKILL');
    await run('umount', ['--lazy', disk]);
  }
}

if (process.env.MAY_MOUNT) {
  for (const operation of ['git push', 'hg push', 'git fork', 'git import'])
    test(`${operation} on a full disk is whole or absent, and works once there is room`, () =>
      fillTheDisk(operation));
} else {
  test('a full disk, in a namespace where any user may mount one', async () => {
    const command = [process.execPath, '--import', 'tsx', fileURLToPath(import.meta.url)];
    const env = { MAY_MOUNT: '1', NODE_TEST_CONTEXT: '' };
    const { code, output } = await attempt('unshare', ['--map-root-user', '--mount', ...command], { env });
    assert.equal(code, 0, output);
  });
}
