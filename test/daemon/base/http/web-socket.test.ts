import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { textReply, webSocketReply } from '../../../../daemon/base/http/exchange.ts';
import { engines } from '../../../support/daemon.ts';
import { until } from '../../../support/fixtures.ts';
import { settled, startServer } from './support.ts';

const silent = { message() {}, drained() {}, closed() {} };
const echo = () =>
  webSocketReply((socket) => ({ ...silent, message: (bytes) => socket.send(`<${bytes.toString()}>`) }));

async function open(url, options = {}) {
  const client = new WebSocket(url, options);
  await once(client, 'open');
  return client;
}

for (const engine of engines) {
  const { url, route, dial } = await startServer(engine, { max_rpc_size: '1M' });

  test(`${engine}: messages cross in both directions, and pings are answered`, async () => {
    const client = await open(url + route(echo));
    for (const text of ['é', 'x'.repeat(900_000)]) {
      client.send(text);
      assert.equal(String((await once(client, 'message'))[0]), `<${text}>`);
    }
    client.ping('a');
    assert.equal(String((await once(client, 'pong'))[0]), 'a');
  });

  test(`${engine}: a socket stays open, whether its route answers at once or later`, async () => {
    for (const path of [route(echo), route(() => sleep(1).then(echo))]) {
      for (let count = 0; count < 20; count++) {
        const client = await open(url + path);
        client.send('a');
        const [outcome] = await Promise.race([once(client, 'message'), once(client, 'close')]);
        assert.equal(String(outcome), '<a>');
      }
    }
  });

  test(`${engine}: a route may refuse the handshake, and a plain request gets 426`, async () => {
    await assert.rejects(open(url + route(() => textReply(401, 'no'))), /response: 401/);
    await assert.rejects(open(`${url}/nowhere`), /response: 404/);
    assert.equal((await fetch(url + route(echo))).status, 426);
  });

  test(`${engine}: a handshake that is malformed, or behind an unanswered request, opens nothing`, async () => {
    const handshake = (key) =>
      `GET ${route(echo)} HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n` +
      `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${key}\r\n\r\n`;
    const slow = `GET ${route(() => sleep(50, textReply(200, 'late')))} HTTP/1.1\r\nHost: a\r\n\r\n`;
    for (const text of [handshake('short'), slow + handshake(btoa('0123456789abcdef'))]) {
      const client = await dial();
      client.socket.write(text);
      assert.match(await client.read(/\r\n/), /^(HTTP\/1.1 4|$)/);
    }
    await open(url + route(echo));
  });

  test(`${engine}: a message over the limit ends the connection unread`, async () => {
    const heard: string[] = [];
    const listener = { ...silent, message: () => heard.push('message'), closed: () => heard.push('closed') };
    const client = await open(url + route(() => webSocketReply(() => listener)));
    client.on('error', () => {}).send('x'.repeat(1_100_000));
    await until(() => heard.length > 0, 'the server to close');
    assert.deepEqual(heard, ['closed']);
  });

  test(`${engine}: a sender is held back while the client does not read, and loses nothing`, async () => {
    const COUNT = 1000;
    let sent = 0;
    const flood = (socket) => {
      const fill = () => {
        while (sent < COUNT && !socket.congested) socket.send(String(sent++).padEnd(64_000));
      };
      return { ...silent, message: fill, drained: fill };
    };
    const client = await open(url + route(() => webSocketReply(flood)));
    const received: number[] = [];
    client.on('message', (text) => received.push(Number(text)));
    client.pause();
    client.send('go');
    assert.ok((await settled(() => sent)) < COUNT / 2);
    client.resume();
    await until(() => received.length === COUNT, 'every message');
    assert.deepEqual(received, [...received.keys()]);
  });

  test(`${engine}: heartbeats keep a quiet client, and one that does not answer is dropped`, async () => {
    const own = await startServer(engine, { idle_timeout: '1.5' });
    const path = own.route(echo);
    const alive = await open(own.url + path);
    const dead = await open(own.url + path, { autoPong: false });
    await once(dead, 'close');
    await once(alive, 'ping');

    const closing = once(alive, 'close');
    assert.equal(await own.server.drain(1), true);
    await own.server.close();
    assert.deepEqual((await closing).map(String), ['1001', 'the server is stopping']);
  });
}
