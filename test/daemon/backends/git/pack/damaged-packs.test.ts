import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { AppError } from '../../../../../schemas/errors.ts';
import { GiB, KiB, MiB } from '../../../../../schemas/units.ts';
import { gitIsAtLeast } from '../../../../support/run.ts';
import { cutUp, Dice, formats, layOut, layouts, makeHistory, runs, seeds } from './generator.ts';
import { copy, delta, diff, type Entry, type Format, insert, objectsIn, ofsDelta } from './pack-writer.ts';
import { packHeader, refDelta, whole, withChecksum, writePack } from './pack-writer.ts';
import { limits, Repo, TINY_MEMORY } from './support.ts';

const { blob } = objectsIn('sha1');

function flipped(dice: Dice, bytes: Buffer, within = bytes.length) {
  const changed = Buffer.from(bytes);
  changed[dice.below(Math.min(within, bytes.length) || 1)] ^= 1 << dice.below(8);
  return changed;
}

/** Most keep the checksum right, or it would hide every other check. */
function damages(dice: Dice, format: Format, entries: Entry[]): Record<string, () => Buffer> {
  const pack = writePack(format, entries);
  const body = pack.subarray(0, format === 'sha1' ? -20 : -32);
  const deltas = entries.filter(({ kind }) => kind >= 6);
  const victim = dice.pick(deltas.length > 0 && dice.percent(80) ? deltas : entries);
  const change = (fields: Partial<Entry>) =>
    writePack(format, entries.with(entries.indexOf(victim), { ...victim, ...fields }));
  const error = dice.pick([-2, -1, 1, 2, 1000]);
  return {
    flip: () => flipped(dice, pack),
    flipUnderChecksum: () => withChecksum(format, flipped(dice, body)),
    cut: () => pack.subarray(0, dice.below(pack.length)),
    cutUnderChecksum: () => withChecksum(format, body.subarray(0, dice.below(body.length))),
    garbage: () => Buffer.concat([pack, dice.bytes(1 + dice.below(40))]),
    count: () => writePack(format, entries, { count: Math.max(0, entries.length + error) }),
    size: () => change({ size: Math.max(0, victim.data.length + error) }),
    kind: () => change({ kind: dice.below(6) }),
    distance: () => change({ kind: 6, base: 0, distance: dice.below(300) }),
    data: () => change({ data: flipped(dice, victim.data) }),
    dataStart: () => change({ data: flipped(dice, victim.data, 8) }),
    dataCut: () => change({ data: victim.data.subarray(0, dice.below(victim.data.length + 1)) }),
    dataGrown: () => change({ data: Buffer.concat([victim.data, dice.bytes(1 + dice.below(3))]) }),
  };
}

test('on a damaged pack our verdict is that of git', async () => {
  const verdicts = { accepted: 0, refused: 0 };
  const memories = fc.constantFrom(TINY_MEMORY, 64 * MiB);
  const property = fc.asyncProperty(
    seeds,
    formats,
    layouts,
    memories,
    async (seed, format, layout, memoryBytes) => {
      const dice = new Dice(seed);
      const entries = layOut(dice, layout, makeHistory(dice, format, 3, dice.pick([50, 20_000])));
      const [name, damage] = dice.pick(Object.entries(damages(dice, format, entries)));
      const pack = damage();
      const repo = new Repo(format);
      const [ours, { index, complaint }] = await Promise.all([
        repo.index(pack, { memoryBytes, pieces: cutUp(dice, pack, 2) }).catch((error) => error),
        repo.indexByGit(pack),
      ]);
      if (ours instanceof Error) {
        if (!(ours instanceof AppError)) throw ours;
        assert.ok(complaint || /is unsafe/.test(ours.message), `${name}: only we refuse: ${ours.message}`);
        verdicts.refused++;
      } else {
        assert.equal(complaint, undefined, `${name}: only git refuses: ${complaint}`);
        assert.ok(ours.objects === 0 || index!.equals(ours.index));
        verdicts.accepted++;
      }
    },
  );
  await fc.assert(property, runs(100));
  assert.ok(verdicts.accepted > 5 && verdicts.refused > 50, JSON.stringify(verdicts));
});

const text = blob('0123456789');
const [first, second] = [blob('first text'), blob('second text')];
const packOf = (...entries: Entry[]) => writePack('sha1', entries);
const onText = (data: Buffer) => packOf(whole(text), ofsDelta(0, data));
const withStream = (stream: Buffer) => packOf({ ...whole(text), stream });
const sound = packOf(whole(text));

const faults: [string, Buffer, RegExp][] = [
  ['no bytes', Buffer.alloc(0), /cut short/],
  [
    'another signature',
    Buffer.concat([Buffer.from('JUNK'), sound.subarray(4)]),
    /does not start with "PACK"/,
  ],
  ['version 4', writePack('sha1', [], { version: 4 }), /version 4 is unknown/],
  ['half a checksum', sound.subarray(0, -10), /cut short/],
  ['a wrong checksum', Buffer.concat([sound.subarray(0, -20), Buffer.alloc(20)]), /checksum does not match/],
  ['bytes after the checksum', Buffer.concat([sound, Buffer.of(0)]), /data follows the checksum/],
  [
    'too low a count',
    writePack('sha1', [whole(first), whole(second)], { count: 1 }),
    /checksum does not match/,
  ],
  ['too high a count', writePack('sha1', [whole(text)], { count: 40_000_000 }), /corrupt at offset/],
  ['type 5', packOf({ kind: 5, data: text.content }), /offset 12: object type 5 is unknown/],
  ['too low a size', packOf({ ...whole(text), size: 9 }), /longer than its 9 bytes/],
  ['too high a size', packOf({ ...whole(text), size: 2 ** 32 + 10 }), /shorter than its 4294967306 bytes/],
  [
    'an endless size',
    withChecksum('sha1', Buffer.concat([packHeader(1), Buffer.alloc(60, 0xb0)])),
    /size is too long/,
  ],
  ['a raw deflate stream', withStream(deflateRawSync(text.content)), /does not inflate/],
  ['a gzip stream', withStream(gzipSync(text.content)), /does not inflate/],
  [
    'a zlib dictionary',
    withStream(deflateSync(text.content, { dictionary: text.content })),
    /does not inflate/,
  ],
  ['a wrong Adler sum', withStream(deflateSync(text.content).fill(0, 15)), /does not inflate/],
  [
    'a base before the pack',
    packOf({ ...ofsDelta(0, diff(text, first)), distance: 13 }),
    /lies before the pack/,
  ],
  ['a delta at its own offset', packOf(ofsDelta(0, diff(text, first))), /no object starts/],
  [
    'a base inside an entry',
    packOf(whole(text), { ...ofsDelta(0, diff(text, first)), distance: 3 }),
    /no object starts/,
  ],
  ['a missing base', packOf(refDelta(text, diff(text, first))), new RegExp(`${text.id} is in neither`)],
  ['a delta on its own id', packOf(refDelta(text, diff(text, text))), /is in neither/],
  [
    'a cycle',
    packOf(refDelta(first, diff(first, second)), refDelta(second, diff(second, first))),
    /is in neither/,
  ],
  [
    'a base sent twice',
    packOf(whole(text), whole(text), refDelta(text, diff(text, first))),
    /in the pack twice/,
  ],
  ['an empty delta', onText(Buffer.alloc(0)), /delta is cut short/],
  ['a wrong base size', onText(delta(11, 2, [insert('ab')])), /expects a base of 11 bytes, not 10/],
  ['opcode 0', onText(delta(10, 2, [Buffer.of(0), insert('ab')])), /reserved opcode/],
  ['a copy past the base', onText(delta(10, 5, [copy(6, 5)])), /beyond its base/],
  ['a copy from 4 GiB', onText(delta(10, 5, [copy(2 ** 32 - 1, 5)])), /beyond its base/],
  ['half a copy', onText(delta(10, 5, [copy(1, 5).subarray(0, 2)])), /delta is cut short/],
  ['half an insert', onText(delta(10, 5, [insert('abcde').subarray(0, 4)])), /delta is cut short/],
  ['too long a result', onText(delta(10, 5, [copy(0, 6)])), /more bytes than it declares/],
  ['too short a result', onText(delta(10, 7, [copy(0, 6)])), /fewer bytes than it declares/],
  ['too short a large result', onText(delta(10, 50 * MiB, [copy(0, 6)])), /fewer bytes than it declares/],
];
for (const [name, pack, message] of faults) {
  test(`a pack with ${name} is refused, as by git`, async () => {
    const repo = new Repo();
    await assert.rejects(repo.index(pack), { code: 'corrupt_input', message });
    // Newer versions take that one.
    if (name !== 'a base sent twice' || !gitIsAtLeast('2.40'))
      assert.ok((await repo.indexByGit(pack)).complaint);
  });
}

test('a cycle is refused even when the repository has one of its objects', async () => {
  const repo = new Repo();
  repo.addLoose(first);
  const pack = packOf(refDelta(first, diff(first, second)), refDelta(second, diff(second, first)));
  await assert.rejects(repo.index(pack), { code: 'corrupt_input', message: /is a delta on itself/ });
  if (!gitIsAtLeast('2.40')) assert.ok((await repo.indexByGit(pack, { thin: true })).complaint);
});

test('limits hold to the byte and the object, and name their setting', async () => {
  const pack = onText(delta(10, 30, Array(3).fill(copy(0, 10))));
  for (const [setting, amount] of Object.entries({ max_push_objects: 2, max_push_expanded_size: 40 })) {
    await new Repo().index(pack, { limits: { ...limits, [setting]: amount } });
    await assert.rejects(new Repo().index(pack, { limits: { ...limits, [setting]: amount - 1 } }), {
      code: 'limit_exceeded',
      message: new RegExp(`server setting ${setting}`),
    });
  }
});

test('an expansion bomb is refused by what it declares, before it is built', async () => {
  const zeros = whole(blob(Buffer.alloc(8 * MiB)));
  const copies = (3072 * GiB) / (8 * MiB);
  const bomb = packOf(zeros, ofsDelta(0, delta(8 * MiB, 3072 * GiB, Array(copies).fill(copy(0, 8 * MiB)))));
  assert.ok(bomb.length < 20_000);
  await assert.rejects(new Repo().index(bomb), { code: 'limit_exceeded', message: /max_push_expanded_size/ });
  await assert.rejects(new Repo().index(packOf({ ...zeros, size: 1 })), {
    message: /longer than its 1 bytes/,
  });
});

test('a tree entry, or the parents of a commit, may take 256 KiB', async () => {
  const { tree, commit } = objectsIn('sha1');
  const named = (length: number) => [text, tree([['100644', 'x'.repeat(length), text.id]])];
  const longest = 256 * KiB - '100644 \0'.length - 20;
  await new Repo().indexObjects(named(longest));
  await assert.rejects(new Repo().indexObjects(named(longest + 1)), /is longer than 256 KiB/);
  const root = commit(tree([]));
  const merging = (count: number) => [tree([]), root, commit(tree([]), Array(count).fill(root))];
  await new Repo().indexObjects(merging(5000));
  await assert.rejects(new Repo().indexObjects(merging(6000)), /parents/);
});
