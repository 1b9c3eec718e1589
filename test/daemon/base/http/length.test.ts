import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { engines } from '../../../support/daemon.ts';
import { seededBytes, until } from '../../../support/fixtures.ts';
import { digest, settled, startServer } from './support.ts';

const content = Buffer.alloc(32 * 2 ** 20, seededBytes('length', 100_003));

for (const engine of engines) {
  const { url, route, dial } = await startServer(engine);

  /** Sends `size` bytes in pieces of uneven sizes. */
  function streaming(size: number, length = size) {
    const state = { sent: 0, ended: false };
    async function* body() {
      try {
        for (let turn = 1; state.sent < size; turn++) {
          const piece = content.subarray(state.sent, Math.min(size, state.sent + (turn ** 3 % 40_000) + 1));
          state.sent += piece.length;
          yield piece;
        }
      } finally {
        state.ended = true;
      }
    }
    return { state, path: route(() => ({ status: 200, length, body: body() })) };
  }

  describe(`a streamed reply with a length, on ${engine}`, () => {
    test('waits for a slow reader, and arrives whole', async () => {
      const { state, path } = streaming(content.length);
      const response = await fetch(url + path);
      assert.equal(response.headers.get('content-length'), String(content.length));
      assert.ok((await settled(() => state.sent)) < content.length);
      assert.equal(digest(Buffer.from(await response.arrayBuffer())), digest(content));
    });

    test('leaves the connection fit for the next request, also after HEAD', async () => {
      const client = await dial();
      const word = route(() => ({
        status: 200,
        length: 4,
        body: (async function* () {
          yield* [Buffer.from('wo'), Buffer.from('rd')];
        })(),
      }));
      client.send(`HEAD ${word} HTTP/1.1`, 'Host: here');
      assert.match(await client.read(/\r\n\r\n$/), /content-length: 4\r\n/i);
      for (const replies of [/word$/, /word.*word$/s]) {
        client.send(`GET ${word} HTTP/1.1`, 'Host: here');
        assert.match(await client.read(replies), replies);
      }
      assert.doesNotMatch(await client.read(/word$/), /transfer-encoding/i);
    });

    test('is cut if its body is shorter or longer', async () => {
      for (const length of [100_001, 99_999]) {
        const { path } = streaming(100_000, length);
        await assert.rejects(fetch(url + path).then((response) => response.arrayBuffer()));
      }
    });

    test('ends when the client leaves', async () => {
      const { state, path } = streaming(content.length);
      await (await fetch(url + path)).body!.cancel();
      await until(() => state.ended, 'the body to end');
      assert.ok(state.sent < content.length);
    });
  });
}
