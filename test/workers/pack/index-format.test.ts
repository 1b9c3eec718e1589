import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { EntryTable } from '../../../workers/pack/entry-table.ts';
import { IdTable } from '../../../workers/pack/id-table.ts';
import { IndexWriter } from '../../../workers/pack/index-format.ts';
import { Pacer } from '../../../workers/pack/pacer.ts';
import { PageCache } from '../../../workers/pack/page-cache.ts';
import { sortEntries } from '../../../workers/pack/sorted-entries.ts';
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

async function saveIndex(path: string, rows: { id: string; offset: number }[], sortBytes = 100_000) {
  const [pages, pacer] = [new PageCache(dirname(path)), new Pacer(new Int32Array(1))];
  const entries = new EntryTable(pages);
  const ids = new IdTable(pages, 20);
  for (const { id, offset } of rows) {
    const entry = entries.add(offset, 0xfedcba98);
    entries.idRows.set(entry, ids.rowOfHex(id));
  }
  const fd = openSync(path, 'wx+');
  const index = new IndexWriter(fd, 'sha1', rows.length);
  for await (const group of sortEntries({ pages, entries, ids, pacer }, sortBytes)) index.add(group);
  await index.finish(checksum, pacer);
  pages.close();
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
  const index = await saveIndex(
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

test('ids that share a long prefix, or repeat, are sorted in any amount of memory', async () => {
  const rows = Array.from({ length: 900 }, (_, place) => {
    const shared = 'f'.repeat(place % 3 === 0 ? 40 : place % 37);
    return { id: (shared + blob(String(place)).id).slice(0, 40), offset: 2 ** 31 - 300 + place };
  });
  const sorted = rows.toSorted((a, b) => a.id.localeCompare(b.id));
  const repo = new Repo();
  for (const sortBytes of [1, 1000, 100_000]) {
    const index = await saveIndex(join(repo.dir, `${sortBytes}.idx`), rows, sortBytes);
    const { stdout } = await repo.git(['show-index'], index);
    assert.equal(stdout, sorted.map(({ id, offset }) => `${offset} ${id} (fedcba98)\n`).join(''));
  }
});
