import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { BodyBlocks } from '../../../../daemon/base/http/body-blocks.ts';
import { ByteReader, transferable } from '../../../../daemon/base/system/byte-reader.ts';
import { KiB, MiB } from '../../../../schemas/units.ts';
import { seededBytes } from '../../../support/fixtures.ts';
import { seededRuns } from '../../../support/fuzz.ts';

function gather() {
  const chunks: Buffer[] = [];
  return { chunks, blocks: new BodyBlocks((chunk) => chunks.push(chunk)) };
}

test('whatever the pieces and pauses, every byte comes in order, soon, and in little more memory', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const body = seededBytes('body', 8 * MiB);
  const pieces = fc.array(fc.record({ size: fc.integer({ min: 1, max: 200 * KiB }), pauses: fc.boolean() }), {
    maxLength: 40,
    size: 'max',
  });
  const property = fc.property(pieces, (sizes) => {
    const { chunks, blocks } = gather();
    let sent = 0;
    for (const { size, pauses } of sizes) {
      const lent = Buffer.from(body.subarray(sent, (sent += size)));
      blocks.add(lent);
      lent.fill(0);
      if (!pauses) continue;
      t.mock.timers.tick(20);
      assert.equal(Buffer.concat(chunks).length, sent);
    }
    blocks.flush();
    assert.ok(Buffer.concat(chunks).equals(body.subarray(0, sent)));
    for (const { length, buffer } of chunks) assert.ok(buffer.byteLength <= Math.min(2 * length, MiB));
  });
  fc.assert(property, seededRuns(40));
});

test('a fast sender gets few blocks, which go to a worker uncopied unless a parser has seen them', async () => {
  const { chunks, blocks } = gather();
  for (let count = 0; count < 256; count++) blocks.add(Buffer.alloc(64 * KiB));
  blocks.flush();
  assert.ok(chunks.length <= 22, String(chunks.length));
  const reader = new ByteReader(chunks);
  await reader.peek(chunks[0].length);
  assert.notEqual(transferable((await reader.read())!).buffer, chunks[0].buffer);
  assert.equal(transferable((await reader.read())!).buffer, chunks[1].buffer);
});
