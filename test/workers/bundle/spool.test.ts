import assert from 'node:assert/strict';
import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import fc from 'fast-check';
import { AppError } from '../../../schemas/errors.ts';
import { GiB, MiB } from '../../../schemas/units.ts';
import { spoolBundle } from '../../../workers/bundle/spool.ts';
import { BundleCounter } from '../../../workers/bundle/counter.ts';
import { TextCache } from '../../../workers/bundle/text-cache.ts';
import { seededBytes, tempFolder } from '../../support/fixtures.ts';
import { seededRuns } from '../../support/fuzz.ts';
import { hg } from '../../support/run.ts';
import { bundleOf, damage, format2, int32, onePart, sampleRepo, withoutFrames } from './samples.ts';

const spoolPath = join(tempFolder(), 'spool');
const roomy = {
  max_request_body_size: GiB,
  max_push_expanded_size: GiB,
  max_push_objects: 1000,
  max_push_refs: 1000,
};

async function read(
  bundle: Buffer,
  {
    sizes = [65536],
    limits = {},
    budget = { free: GiB },
    minFreeDisk = 0,
    stagePath = undefined as string | undefined,
  } = {},
) {
  async function* chunks() {
    for (let offset = 0, turn = 0; offset < bundle.length; turn++) {
      yield bundle.subarray(offset, (offset += sizes[turn % sizes.length]));
    }
  }
  rmSync(spoolPath, { force: true });
  const options = { spoolPath, stagePath, limits: { ...roomy, ...limits }, minFreeDisk };
  const counter = new BundleCounter(options.limits, new TextCache(budget));
  const summary = await spoolBundle(chunks(), options, counter, new AbortController().signal);
  return { ...summary, spool: readFileSync(spoolPath) };
}

const repo = await sampleRepo();
const plain = { v1: await bundleOf(repo, 'none-v1'), v2: await bundleOf(repo, 'none-v2') };
const version3 = await bundleOf(
  repo,
  'none-v2;cg.version=03',
  '--all',
  '--config=experimental.changegroup3=yes',
);
const samples = [
  { name: 'none-v1', bundle: plain.v1, spool: plain.v1 },
  { name: 'a bare changegroup', bundle: plain.v1.subarray(6), spool: plain.v1 },
  { name: 'none-v2', bundle: plain.v2, spool: plain.v2 },
  { name: 'changegroup 03', bundle: version3, spool: version3 },
];
for (const name of ['gzip-v1', 'bzip2-v1', 'gzip-v2', 'bzip2-v2', 'zstd-v2']) {
  samples.push({
    name,
    bundle: await bundleOf(repo, name),
    spool: name.endsWith('v1') ? plain.v1 : plain.v2,
  });
}
const chunkings = fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1, maxLength: 8 });
const runs = (numRuns: number) => seededRuns(numRuns, 20);

for (const { name, bundle, spool } of samples) {
  test(`${name}: any chunking spools what hg writes without compression`, () =>
    fc.assert(
      fc.asyncProperty(chunkings, async (sizes) => {
        const result = await read(bundle, { sizes });
        assert.deepEqual(result.spool, spool);
        // 6 changesets, 6 manifests, 4 revisions of "text" and 1 of each other file.
        assert.equal(result.revisions, 18);
        assert.deepEqual(result.unchecked, { manifests: [], files: [] });
      }),
      { ...runs(15), examples: [[[1]]] },
    ));

  test(`${name}: a bundle that is cut anywhere is refused`, () =>
    fc.assert(
      fc.asyncProperty(fc.nat(bundle.length - 1), (length) =>
        assert.rejects(read(bundle.subarray(0, length)), { code: 'corrupt_input', message: /cut short/ }),
      ),
      { ...runs(40), examples: [[bundle.length - 1]] },
    ));

  test(`${name}: a changed byte is refused in words, or leaves the files' text intact`, () =>
    fc.assert(
      fc.asyncProperty(fc.nat(bundle.length - 1), fc.integer({ min: 1, max: 255 }), async (at, mask) => {
        const damaged = Buffer.from(bundle);
        damaged[at] ^= mask;
        const result = await read(damaged).catch((error) => assert.ok(error instanceof AppError, error));
        if (!result || result.unchecked === 'all' || result.unchecked.files.length > 0) return;
        // A part whose name was hit is Mercurial's to refuse.
        if (result.revisions > 0) assert.ok(result.spool.includes(seededBytes('binary', 3000)));
      }),
      runs(100),
    ));
}

test('new files go to the stage and not to the spool, the same for any chunking', async () => {
  async function staged(sizes: number[]) {
    const stagePath = join(tempFolder(), 'stage');
    const { spool } = await read(plain.v2, { sizes, stagePath });
    return { spool, list: readFileSync(join(stagePath, 'list')) };
  }
  const whole = await staged([65536]);
  const binary = seededBytes('binary', 3000);
  assert.deepEqual([whole.list.includes(binary), whole.spool.includes(binary)], [true, false]);
  await fc.assert(
    fc.asyncProperty(chunkings, async (sizes) => assert.deepEqual(await staged(sizes), whole)),
    runs(15),
  );
});

test('damage inside a delta is found by its hash', async () => {
  for (const bundle of [plain.v1, plain.v2, version3]) {
    await assert.rejects(read(damage(bundle, 'fifty')), /of "text" does not match its hash/);
  }
});

test('revlogs that build on revisions outside the bundle are left to Mercurial', async () => {
  const thin = await read(await bundleOf(repo, 'none-v1', '--base', '0'));
  assert.deepEqual(thin.unchecked, { manifests: [''], files: ['text'] });
});

test('without memory for texts, deltas are left to Mercurial; memory is given back', async () => {
  assert.deepEqual((await read(plain.v1, { budget: { free: 0 } })).unchecked, {
    manifests: [''],
    files: ['text'],
  });
  const budget = { free: MiB };
  await assert.rejects(read(damage(plain.v1, 'fifty'), { budget }));
  assert.equal(budget.free, MiB);
});

test('files of several compression blocks are read', async () => {
  const large = tempFolder();
  await hg(large, 'init');
  writeFileSync(join(large, 'noise'), seededBytes('noise', 1.5 * MiB));
  writeFileSync(join(large, 'zeros'), Buffer.alloc(6 * MiB));
  await hg(large, 'commit', '-Am', 'large');
  const expected = await bundleOf(large, 'none-v2');
  for (const type of ['gzip-v2', 'bzip2-v2', 'zstd-v2']) {
    const bundle = await bundleOf(large, type);
    const result = await read(bundle);
    assert.ok(withoutFrames(result.spool).equals(withoutFrames(expected)), type);
    assert.equal(result.largestItem, 6 * MiB);
    const bomb = read(bundle, { limits: { max_push_expanded_size: MiB } });
    await assert.rejects(bomb, /max_push_expanded_size/);
  }
});

test('a compression bomb stops at the limit', async () => {
  const bomb = format2('Compression=GZ', deflateSync(onePart('filler', Buffer.alloc(64 * MiB))));
  await assert.rejects(read(bomb, { limits: { max_push_expanded_size: MiB } }), /max_push_expanded_size/);
  assert.ok(statSync(spoolPath).size <= MiB + 64);
});

test('deltas count with their full size', async () => {
  const edited = tempFolder();
  await hg(edited, 'init');
  for (const ending of 'abc') {
    writeFileSync(join(edited, 'file'), 'line\n'.repeat(20_000) + ending);
    await hg(edited, 'commit', '-Am', ending);
  }
  const bundle = await bundleOf(edited, 'none-v2');
  const limits = { max_push_expanded_size: 2 * bundle.length };
  await assert.rejects(read(bundle, { limits }), /max_push_expanded_size/);
});

test('other limits name their settings', async () => {
  await read(plain.v2, { limits: { max_push_objects: 18 } });
  await assert.rejects(read(plain.v2, { limits: { max_push_objects: 17 } }), /max_push_objects/);
  await assert.rejects(read(plain.v2, { minFreeDisk: Number.MAX_SAFE_INTEGER }), /min_free_disk/);
});

const fileNamed = (name: string) =>
  Buffer.concat([Buffer.from('HG10UN'), int32(0), int32(0), int32(name.length + 4), Buffer.from(name)]);

const refusals: [string, Buffer, RegExp][] = [
  ['another format', Buffer.from('PACK\0\0\0\x02'), /does not start like a Mercurial bundle/],
  ['an unknown compression', Buffer.from('HG10XZ'), /compression "XZ" is unknown/],
  ['an unknown mandatory parameter', format2('Magic=1', int32(0)), /parameter "Magic" is unknown/],
  ['data after the end', Buffer.concat([plain.v2, Buffer.of(0)]), /data follows its end/],
  ['a part that fetches a URL', format2('', onePart('Remote-Changegroup', Buffer.of(1))), /may not hold/],
  ['a part that writes store files', format2('', onePart('stream2', Buffer.of(1))), /may not hold/],
  [
    'an interruption',
    format2('', Buffer.concat([onePart('x', Buffer.of()).subarray(0, -12), int32(-1)])),
    /client failed/,
  ],
  ['a huge zstd window', format2('Compression=ZS', Buffer.from('28b52ffd00a0', 'hex')), /zstd window/],
  ['a name that leaves the store', fileNamed('a/../../b'), /not a valid file name/],
  ['a name with a line end', fileNamed('a\nb'), /not a valid file name/],
];
for (const [what, bundle, message] of refusals) {
  test(`${what} is refused`, () => assert.rejects(read(bundle), message));
}
