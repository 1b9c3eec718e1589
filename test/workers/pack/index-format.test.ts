import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { EntryTable } from '../../../workers/pack/entry-table.ts';
import { IdTable } from '../../../workers/pack/id-table.ts';
import { sortEntries, writeIndex } from '../../../workers/pack/index-format.ts';
import {
  diff,
  entryBytes,
  objectsIn,
  ofsDelta,
  packHeader,
} from '../../daemon/backends/git/pack/pack-writer.ts';
import { refDelta, whole, writePack } from '../../daemon/backends/git/pack/pack-writer.ts';
import { Repo } from '../../daemon/backends/git/pack/support.ts';

const { blob } = objectsIn('sha1');
const checksum = Buffer.alloc(20, 7);

function saveIndex(path: string, rows: { id: string; offset: number }[]) {
  const entries = new EntryTable();
  const ids = new IdTable(20);
  for (const { id, offset } of rows) {
    const entry = entries.add(offset, 0xfedcba98);
    entries.idRows[entry] = ids.rowOfHex(id);
  }
  const fd = openSync(path, 'wx');
  writeIndex(fd, 'sha1', { entries, ids, order: sortEntries(entries, ids), checksum });
  closeSync(fd);
  return readFileSync(path);
}

test('offsets past 2 and 4 GiB are written so that git and we can read the objects', async () => {
  const offsets = [12, 2 ** 31 - 1000, 2 ** 31, 2 ** 32 - 1000, 2 ** 32 + 5, 2 ** 33 + 2 ** 31];
  const objects = offsets.map((offset) => blob(`the object that lies at ${offset}`));
  const repo = new Repo();
  const path = join(repo.dir, 'objects/pack/pack-sparse');
  // The gaps are holes, so the 10 GiB cost nothing.
  const fd = openSync(`${path}.pack`, 'wx');
  writeSync(fd, packHeader(objects.length));
  for (const [place, object] of objects.entries()) {
    const entry = place === 0 ? whole(object) : ofsDelta(0, diff(objects[0], object));
    const bytes = Buffer.concat([entryBytes(entry, offsets[place] - 12), checksum]);
    writeSync(fd, bytes, 0, bytes.length, offsets[place]);
  }
  closeSync(fd);
  const index = saveIndex(
    `${path}.idx`,
    objects.map(({ id }, place) => ({ id, offset: offsets[place] })),
  );

  // Git uses 8 bytes for an offset from 2 GiB on, and for no other.
  assert.equal(index.length, 8 + 1024 + objects.length * 28 + 4 * 8 + 40);
  for (const { id, content } of objects)
    assert.deepEqual((await repo.git(['cat-file', 'blob', id])).bytes, content);
  const edits = objects.map((base) => refDelta(base, diff(base, blob(`an edit of ${base.id}`))));
  await repo.indexLikeGit(writePack('sha1', edits));
});

test('ids that share a long prefix are sorted', async () => {
  const rows = Array.from({ length: 600 }, (_, place) => {
    const shared = 'f'.repeat(place % 37);
    return { id: (shared + blob(String(place)).id).slice(0, 40), offset: 2 ** 31 - 300 + place };
  });
  const repo = new Repo();
  const { stdout } = await repo.git(['show-index'], saveIndex(join(repo.dir, 'test.idx'), rows));
  const sorted = rows.toSorted((a, b) => a.id.localeCompare(b.id));
  assert.equal(stdout, sorted.map(({ id, offset }) => `${offset} ${id} (fedcba98)\n`).join(''));
});
