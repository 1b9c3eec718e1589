import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { KiB, MiB } from '../../../../../schemas/units.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { cutUp, Dice, formats, layOut, layouts, makeHistory, runs, seeds } from './generator.ts';
import { copy, delta, diff, insert, objectsIn, ofsDelta, refDelta, whole, writePack } from './pack-writer.ts';
import { Repo, TINY_MEMORY } from './support.ts';

const { blob, tree, commit } = objectsIn('sha1');
const memories = fc.constantFrom(TINY_MEMORY, 2 * MiB, 64 * MiB);
const cases = { seed: seeds, format: formats, layout: layouts, memoryBytes: memories };

test("a pack of any shape is stored unchanged, with git's index", async () => {
  const shapes = fc.record({
    ...cases,
    commits: fc.integer({ min: 1, max: 40 }),
    largestFile: fc.constantFrom(5000, 5000, 5000, 40_000),
    version: fc.constantFrom(2, 3),
    pieces: fc.constantFrom(1, 40),
  });
  const property = fc.asyncProperty(shapes, async ({ seed, format, layout, memoryBytes, ...shape }) => {
    const dice = new Dice(seed);
    const objects = makeHistory(dice, format, shape.commits, shape.largestFile);
    const entries = layOut(dice, layout, objects);
    const pack = writePack(format, entries, { version: shape.version });
    const pieces = cutUp(dice, pack, shape.pieces);
    const result = await new Repo(format).indexLikeGit(pack, { memoryBytes, pieces, tips: objects });
    assert.ok(result.stored.equals(pack));
    assert.equal(result.objects, entries.length);
    assert.deepEqual([result.warnings, [...result.unconnected]], [[], []]);
    assert.deepEqual(result.tipTypes, new Map(objects.map(({ id, type }) => [id, type])));
  });
  await fc.assert(property, runs(30));
});

test('a thin pack gains its bases, wherever the repository keeps them', async () => {
  const stores = fc.constantFrom('loose', 'packed', 'old index', 'large offsets', 'alternate');
  const shapes = fc.record({
    ...cases,
    store: stores,
    storedLayout: layouts,
    overlap: fc.constantFrom(0, 0, 10),
  });
  let completed = 0;
  const property = fc.asyncProperty(
    shapes,
    async ({ seed, format, layout, memoryBytes, store, ...shape }) => {
      const dice = new Dice(seed);
      const objects = makeHistory(dice, format, 12, 20_000);
      const old = objects.slice(0, objects.length >> 1);
      const repo = new Repo(format);
      const holder = store === 'alternate' ? new Repo(format) : repo;
      const flags =
        { 'old index': ['--index-version=1'], 'large offsets': ['--index-version=2,64'] }[store] ?? [];
      if (store === 'loose') repo.addLoose(...old);
      else await holder.addPack(writePack(format, layOut(dice, shape.storedLayout, old)), ...flags);
      if (holder !== repo) {
        const path = relative(join(repo.dir, 'objects'), join(holder.dir, 'objects'));
        writeFileSync(join(repo.dir, 'objects/info/alternates'), `# a fork\n${path}\n`);
      }

      const sent = objects.slice(old.length - shape.overlap);
      const entries = layOut(dice, layout, sent, objects.slice(0, -sent.length));
      const pack = writePack(format, entries);
      const result = await repo.indexLikeGit(pack, {
        memoryBytes,
        pieces: cutUp(dice, pack, 5),
        tips: objects,
      });
      const borrowed = new Set(entries.filter(({ kind }) => kind === 7).map(({ base }) => base));
      for (const { id } of sent) borrowed.delete(id);
      assert.equal(result.stored.readUInt32BE(8), entries.length + borrowed.size);
      assert.deepEqual([...result.unconnected], []);
      if (borrowed.size > 0) completed++;
    },
  );
  await fc.assert(property, runs(25));
  assert.ok(completed > 10);
});

test('an upload may be cut at every byte', async () => {
  const [a, b, c] = ['', 'b', 'c'].map((end) => blob(`${'some text '.repeat(20)}${end}`));
  const pack = writePack('sha1', [
    refDelta(a, diff(a, b)),
    whole(a),
    ofsDelta(1, diff(a, c)),
    whole(blob('')),
  ]);
  await new Repo().indexLikeGit(pack, { pieces: Array.from(pack, (_, at) => pack.subarray(at, at + 1)) });
});

test('an empty pack leaves no file', async () => {
  for (const format of ['sha1', 'sha256'] as const) {
    const result = await new Repo(format).indexLikeGit(writePack(format, []));
    assert.deepEqual([result.packName, result.objects], [undefined, 0]);
  }
});

test('an empty object may be the base or the result of a delta', async () => {
  const large = blob('x'.repeat(20_000));
  const entries = [
    whole(large),
    ofsDelta(0, delta(20_000, 0, [])),
    refDelta(blob(''), delta(0, 2, [insert('ab')])),
  ];
  for (const memoryBytes of [TINY_MEMORY, 64 * MiB]) {
    await new Repo().indexLikeGit(writePack('sha1', entries), { memoryBytes });
  }
});

test('chains 12,000 deep and 12,000 wide resolve, in either order', async () => {
  const versions = Array.from({ length: 12_000 }, (_, number) => blob(`version ${1e6 + number}`));
  const step = (number: number) => delta(15, 15, [copy(0, 8), insert(String(1e6 + number))]);
  const chain = (link: (number: number) => ReturnType<typeof whole>) =>
    versions.map((version, number) => (number === 0 ? whole(version) : link(number)));
  const deep = chain((number) => ofsDelta(number - 1, step(number)));
  const wide = chain((number) => refDelta(versions[0], step(number))).reverse();
  // Each link here takes a trip to a resolver and back.
  const backwards = chain((number) => refDelta(versions[number - 1], step(number)))
    .slice(0, 500)
    .reverse();
  for (const entries of [deep, wide, backwards]) await new Repo().indexLikeGit(writePack('sha1', entries));
});

test('versions of a file may lie so far apart that each base has left the cache', async () => {
  const [files, rounds] = [60, 80];
  const version = (file: number, round: number) => blob(`${'line\n'.repeat(400)}${1e6 + file}${1e6 + round}`);
  const entries = Array.from({ length: files * rounds }, (_, place) => {
    const [file, round] = [place % files, Math.floor(place / files)];
    if (round === 0) return whole(version(file, 0));
    // Odd files branch, and even ones form a single deep chain.
    const baseRound = file % 2 ? round >> 1 : round - 1;
    const data = delta(2014, 2014, [copy(0, 2007), insert(String(1e6 + round))]);
    if (file % 3 === 0 && round % 7 === 0) return refDelta(version(file, baseRound), data);
    return ofsDelta(baseRound * files + file, data);
  });
  const pack = writePack('sha1', entries);
  for (const pieces of [[pack], cutUp(new Dice(1), pack, 30)]) {
    await new Repo().indexLikeGit(pack, { memoryBytes: TINY_MEMORY, pieces });
  }
});

test('large objects stream, whole or as deltas', async () => {
  const sizes = [512 * KiB - 1, 512 * KiB, 512 * KiB + 1, 512 * KiB + 512, MiB + 1024];
  const edges = sizes.map((size) => blob(Buffer.alloc(size, String(size))));
  const first = blob(seededBytes('large', 3 * MiB));
  const rewritten = blob(Buffer.concat([seededBytes('new', 700 * KiB), first.content.subarray(MiB)]));
  const edit = blob(Buffer.concat([rewritten.content.subarray(5), Buffer.from('the end')]));
  const scrap = blob(edit.content.subarray(MiB, MiB + 100));
  const grown = blob(Buffer.concat(Array(9000).fill(scrap.content)));
  const files = (last: string) =>
    Array.from({ length: 20_000 }, (_, at) => ['100644', `${at}${at > 19_990 ? last : ''}`, scrap.id]);
  const [folder, changedFolder] = [tree(files('a')), tree(files('b'))];
  const wordy = commit(changedFolder, [], 'words '.repeat(100_000));
  const pack = writePack('sha1', [
    whole(first),
    ofsDelta(0, diff(first, rewritten)),
    refDelta(
      rewritten,
      diff(rewritten, edit, () => 2000),
    ),
    ofsDelta(2, diff(edit, scrap)),
    ofsDelta(3, diff(scrap, grown)),
    refDelta(folder, diff(folder, changedFolder)),
    ...[folder, wordy, ...edges].map(whole),
  ]);
  for (const memoryBytes of [TINY_MEMORY, 16 * MiB, 256 * MiB]) {
    const result = await new Repo().indexLikeGit(pack, { memoryBytes, tips: [wordy, grown] });
    assert.deepEqual([result.warnings, [...result.unconnected]], [[], []]);
  }
});

test('packs that arrive together do not disturb each other', async () => {
  const layout = { deltas: 100, byId: 30, duplicates: 0, chains: 'similar', order: 'shuffled' } as const;
  const pushes = [1, 2, 3, 4, 5, 6].map(async (seed) => {
    const dice = new Dice(seed);
    const pack = writePack('sha1', layOut(dice, layout, makeHistory(dice, 'sha1', 30)));
    await new Repo().indexLikeGit(pack, { pieces: cutUp(dice, pack, 20) });
  });
  await Promise.all(pushes);
});
