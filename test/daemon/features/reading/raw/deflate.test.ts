import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { gzip } from '../../../../../daemon/features/reading/raw/archive/deflate.ts';
import { KiB } from '../../../../../schemas/units.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { seededRuns } from '../../../../support/fuzz.ts';
import { run } from '../../../../support/run.ts';

const parts = fc.array(
  fc.record({ isText: fc.boolean(), size: fc.constantFrom(0, 1, 5000, 256 * KiB - 1, 256 * KiB, 600 * KiB) }),
  { maxLength: 4 },
);
const text = (size: number) => Buffer.alloc(size, seededBytes('words', 6000).toString('hex'));

test('gzip reads back any mix of text and noise, which is about as small as in one stream, however it was cut', async () => {
  const property = fc.asyncProperty(parts, async (kinds) => {
    const chunks = kinds.map(({ isText, size }, at) => (isText ? text(size) : seededBytes(String(at), size)));
    const whole = Buffer.concat(chunks);
    const packed = await buffer(gzip(Readable.from(chunks)));
    assert.ok((await run('gzip', ['--decompress'], { input: packed })).bytes.equals(whole));
    assert.ok(packed.equals(await buffer(gzip(Readable.from([whole])))));
    assert.ok(packed.length <= 1.1 * gzipSync(whole).length + 100, `${packed.length} bytes`);
  });
  await fc.assert(property, seededRuns(25));
});

test('a reader that leaves ends the source, and a source that fails is not closed as whole', async () => {
  let isEnded = false;
  async function* endless() {
    try {
      for (;;) yield text(100 * KiB);
    } finally {
      isEnded = true;
    }
  }
  for await (const _ of gzip(endless())) break;
  assert.ok(isEnded);

  async function* failing() {
    yield text(600 * KiB);
    throw new Error('lost');
  }
  await assert.rejects(buffer(gzip(failing())), /lost/);
});
