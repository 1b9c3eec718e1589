import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { ByteReader } from '../../daemon/base/system/byte-reader.ts';
import type { Extent } from '../../daemon/features/cluster/files/manifest.ts';
import { extentsToKeep } from '../../daemon/features/cluster/files/uploader.ts';
import { PART_BYTES } from '../../daemon/features/cluster/objects/objects.ts';
import { Envelopes, SIGNATURE } from '../../daemon/features/cluster/requests/envelope.ts';
import { Replay } from '../../daemon/features/cluster/requests/replay.ts';
import { Scope } from '../../daemon/features/cluster/scopes/scopes.ts';
import { InstanceKey } from '../../daemon/base/store/instance-key.ts';
import { seededBytes } from '../support/fixtures.ts';
import { mutatedBytes, seededRuns } from '../support/fuzz.ts';

test('a file that keeps growing has few extents, and its bytes are sent only a few times', () => {
  const property = fc.property(
    fc.array(fc.integer({ min: 1, max: 200_000 }), { minLength: 1, maxLength: 400, size: 'max' }),
    (steps) => {
      let [extents, size, sent] = [[] as Extent[], 0, 0];
      for (const added of steps) {
        const kept = extentsToKeep(extents, added);
        assert.deepEqual(kept, extents.slice(0, kept.length));
        size += added;
        const length = kept.reduce((left, extent) => left - extent[2], size);
        assert.ok(length <= PART_BYTES);
        extents = [...kept, ['key', 0, length]];
        sent += length;
      }
      assert.ok(extents.length <= Math.log2(size) + 1 + (2 * size) / PART_BYTES, `${extents.length} extents`);
      assert.ok(sent <= size * (2 + Math.log2(steps.length)), `${sent} bytes sent of ${size}`);
    },
  );
  fc.assert(property, seededRuns(100));
});

test('a request that starts again on the leader has its whole body', () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 20 }).map((bytes) => Buffer.from(bytes)));
  const property = fc.asyncProperty(chunks, fc.nat(100), async (sent, taken) => {
    const [replay, scope] = [new Replay(new ByteReader(sent), 1000), new Scope(0)];
    await replay.reader(scope).take(taken);
    scope.needsLeader = true;
    assert.deepEqual(await replay.reader().take(1000), Buffer.concat(sent));
  });
  return fc.assert(property, seededRuns(200));
});

test('an envelope opens once, for its node, in its time, and not if a byte has changed', async () => {
  const key = new InstanceKey(seededBytes('key', 32));
  const envelope: any = { port: 'web', to: 'http://b', time: 0, peerAddress: '10.0.0.9', headers: [] };
  const { prefix, signature } = new Envelopes(key, 'http://a').seal(envelope);
  const open = (bytes: Buffer, by = new Envelopes(key, 'http://b'), now = 0) =>
    by.open(
      { headers: new Map([[SIGNATURE, signature]]), body: new ByteReader([bytes]) } as any,
      async () => now,
    );
  const forbidden = { code: 'forbidden' };

  const receiver = new Envelopes(key, 'http://b');
  assert.deepEqual(await open(prefix, receiver), envelope);
  await assert.rejects(open(prefix, receiver), forbidden);
  await assert.rejects(open(prefix, new Envelopes(key, 'http://c')), forbidden);
  await assert.rejects(
    open(prefix, new Envelopes(new InstanceKey(seededBytes('other', 32)), 'http://b')),
    forbidden,
  );
  await assert.rejects(open(prefix, undefined, 600_000), forbidden);
  const changed = mutatedBytes(fc.constant(prefix)).filter(
    (bytes) => !prefix.equals(bytes.subarray(0, prefix.length)),
  );
  await fc.assert(
    fc.asyncProperty(changed, (bytes) => assert.rejects(open(bytes), forbidden)),
    seededRuns(50),
  );
});
