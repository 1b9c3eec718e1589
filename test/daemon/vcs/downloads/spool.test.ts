import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { Spool, SpoolSpace } from '../../../../daemon/vcs/downloads/spool.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { listFiles, seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { seededRuns } from '../../../support/fuzz.ts';

const folder = tempFolder();

test('the reader gets every byte in order, at any pace and with any room on disk', () => {
  const rooms = fc.constantFrom(
    { download_spool_size: 0, min_free_disk: 0 },
    { download_spool_size: 2 * MiB, min_free_disk: 0 },
    { download_spool_size: 1024 * MiB, min_free_disk: 0 },
    { download_spool_size: 1024 * MiB, min_free_disk: Number.MAX_SAFE_INTEGER },
  );
  const sizes = fc.array(fc.nat(200 * KiB), { maxLength: 20, size: 'max' });
  const pauses = fc.array(fc.constantFrom(0, 0, 0, 12), { minLength: 1 });
  const property = fc.asyncProperty(rooms, sizes, pauses, async (room, lengths, waits) => {
    const space = new SpoolSpace(room, folder);
    const spool = new Spool(space);
    const chunks = lengths.map((length, index) => seededBytes(String(index), length));
    const writing = (async () => {
      for (const chunk of chunks) {
        await spool.write(chunk, () => {});
        assert.ok(space.used <= (room.min_free_disk > 0 ? 0 : room.download_spool_size / 8));
      }
    })().finally(() => spool.end());
    const read: Buffer[] = [];
    for await (const chunk of spool.read()) {
      const wait = waits[read.push(chunk) % waits.length];
      if (wait > 0) await sleep(wait);
    }
    await writing;
    spool.close();
    assert.ok(Buffer.concat(read).equals(Buffer.concat(chunks)));
    assert.deepEqual([space.used, listFiles(folder)], [0, []]);
  });
  return fc.assert(property, seededRuns(40));
});
