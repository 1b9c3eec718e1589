import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { textReply } from '../../../../daemon/base/http/exchange.ts';
import { MiB } from '../../../../schemas/units.ts';
import { engines } from '../../../support/daemon.ts';
import { seededBytes, until } from '../../../support/fixtures.ts';
import { digest, digestReply, settled, startServer } from './support.ts';

const BLOCK = seededBytes('block', MiB);
const BLOCKS = 96;
/** More than the kernel's buffers on both sides hold. */
const BUFFERED_BLOCKS = 48;
/** uWebSockets.js's own limit is 10 s, on a clock that ticks every 4 s. */
const PAST_UWS_TIMER_MS = 15_000;

function source() {
  const state = { made: 0, closed: false };
  async function* body() {
    try {
      for (; state.made < BLOCKS; state.made++) yield BLOCK;
    } finally {
      state.closed = true;
    }
  }
  return Object.assign(state, { reply: () => ({ status: 200, body: body() }) });
}

async function lengthOf(stream) {
  let length = 0;
  for await (const chunk of stream) length += chunk.length;
  return length;
}

function upload(url, headers = {}) {
  const request = httpRequest(url, { method: 'POST', headers, agent: false });
  const state = { sent: 0, response: once(request, 'response').then(([response]) => response) };
  (async () => {
    for (; state.sent < BLOCKS; state.sent++) if (!request.write(BLOCK)) await once(request, 'drain');
    request.end();
  })();
  return state;
}

const download = async (url) => (await once(httpRequest(url, { agent: false }).end(), 'response'))[0];

const servers = await Promise.all(
  engines.map(async (engine) => ({
    engine,
    ...(await startServer(engine)),
    impatient: await startServer(engine, { idle_timeout: '1' }),
  })),
);

describe('flow', { concurrency: true, timeout: 180_000 }, () => {
  for (const { engine, url, route, dial, impatient } of servers) {
    for (const [framing, headers] of Object.entries({
      chunked: {},
      sized: { 'content-length': BLOCKS * MiB },
    })) {
      test(`${engine}: a ${framing} upload waits, however long, for a route that is not reading`, async () => {
        const path = route(async ({ body }) => {
          await sleep(PAST_UWS_TIMER_MS);
          const { sent } = client;
          return textReply(200, JSON.stringify({ sent, length: await lengthOf(body) }));
        });
        const client = upload(url + path, headers);
        const { sent, length } = JSON.parse((await (await client.response).toArray()).join(''));
        assert.ok(sent < BUFFERED_BLOCKS, `${sent} MiB were taken`);
        assert.equal(length, BLOCKS * MiB);
      });
    }

    test(`${engine}: a reply waits for a client that stops reading, and then goes on`, async () => {
      const blocks = source();
      const response = await download(url + route(blocks.reply));
      await sleep(PAST_UWS_TIMER_MS);
      assert.ok(blocks.made < BUFFERED_BLOCKS, `${blocks.made} MiB were made`);
      assert.equal(await lengthOf(response), BLOCKS * MiB);
    });

    test(`${engine}: an upload may stall`, async () => {
      const client = await dial();
      client.send(`POST ${route(digestReply)} HTTP/1.1`, 'Host: a', 'Content-Length: 2');
      client.socket.write('a');
      await sleep(PAST_UWS_TIMER_MS);
      client.socket.write('b');
      assert.ok((await client.read(/[\da-f]{64}/)).includes(digest('ab')));
    });

    test(`${engine}: the server's own work is never idle time`, async () => {
      const path = impatient.route(() => sleep(PAST_UWS_TIMER_MS, textReply(200, 'done')));
      assert.equal(await (await fetch(impatient.url + path)).text(), 'done\n');
    });

    test(`${engine}: an upload that stays silent is dropped, and the route learns why`, async () => {
      let failure;
      const path = impatient.route((request) =>
        digestReply(request).catch((error) => void (failure = error)),
      );
      const client = await impatient.dial();
      client.send(`POST ${path} HTTP/1.1`, 'Host: a', 'Content-Length: 2');
      assert.equal(await client.read(), '');
      assert.match(failure.message, /idle for 1 s \(server setting idle_timeout\)/);
    });

    test(`${engine}: a client that never reads is dropped, and the reply cleans up`, async () => {
      const blocks = source();
      const response = await download(impatient.url + impatient.route(blocks.reply));
      await until(() => blocks.closed, 'the reply to end');
      await assert.rejects(lengthOf(response));
    });

    test(`${engine}: a client that leaves aborts the request and ends the reply`, async () => {
      const blocks = source();
      let signal;
      const response = await download(url + route((request) => ((signal = request.signal), blocks.reply())));
      await settled(() => blocks.made + 1);
      response.destroy();
      await until(() => blocks.closed, 'the reply to end');
      assert.equal(signal.reason.code, 'cancelled');
      assert.ok(blocks.made < BLOCKS);
    });

    test(`${engine}: each piece of a reply is sent at once, even during the upload`, async () => {
      async function* echo(body) {
        for await (const chunk of body) yield Buffer.from(`<${chunk}>`);
      }
      const client = await dial();
      client.send(
        `POST ${route(({ body }) => ({ status: 200, body: echo(body) }))} HTTP/1.1`,
        'Host: a',
        'Transfer-Encoding: chunked',
      );
      client.socket.write('1\r\na\r\n');
      assert.match(await client.read(/<a>/), /x-accel-buffering: no.*<a>/s);
      client.socket.write('1\r\nb\r\n0\r\n\r\n');
      assert.match(await client.read(/\r\n0\r\n\r\n/), /<b>/);
    });

    test(`${engine}: progress flows while the upload is held back`, async () => {
      async function* progressFirst(body) {
        await settled(() => client.sent + 1);
        yield Buffer.from('working, ');
        await until(() => heard !== '', 'the client to hear of it');
        yield Buffer.from(`${(await lengthOf(body)) / MiB} MiB`);
      }
      let heard = '';
      const client = upload(url + route(({ body }) => ({ status: 200, body: progressFirst(body) })));
      for await (const chunk of await client.response) heard += chunk;
      assert.equal(heard, `working, ${BLOCKS} MiB`);
    });

    test(`${engine}: stopping waits for a running request, then cuts it`, async () => {
      const own = await startServer(engine);
      let signal;
      const client = await own.dial();
      const path = own.route((request) => ((signal = request.signal), digestReply(request)));
      client.send(`POST ${path} HTTP/1.1`, 'Host: a', 'Content-Length: 2');
      await until(() => signal, 'the request to arrive');
      assert.equal(await own.server.drain(50), false);
      await own.server.close();
      assert.equal(signal.reason.message, 'the server is stopping');
      await assert.rejects(own.dial(), { code: 'ECONNREFUSED' });
    });
  }
});
