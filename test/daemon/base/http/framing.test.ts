import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { textReply } from '../../../../daemon/base/http/exchange.ts';
import { AppError } from '../../../../schemas/errors.ts';
import { engines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { digest, digestReply, startServer } from './support.ts';

for (const engine of engines) {
  const { url, port, route, dial, logged } = await startServer(engine);
  const digesting = route(digestReply);
  const hello = route(() => textReply(200, 'hello'));
  const mirror = route(({ method, query, headers, peerAddress }) =>
    textReply(200, JSON.stringify({ method, query, peerAddress, headers: Object.fromEntries(headers) })),
  );

  test(`${engine}: sized and chunked bodies arrive whole`, async () => {
    for (const size of [0, 1, 70_000, 9_000_000]) {
      const bytes = seededBytes('body', size);
      for (const body of [bytes, new Blob([bytes]).stream()]) {
        const response = await fetch(url + digesting, { method: 'POST', body, duplex: 'half' });
        assert.equal(await response.text(), `${digest(bytes)}\n`);
      }
    }
  });

  test(`${engine}: a declared length beyond 4 GiB is not cut to 32 bits`, async () => {
    const client = await dial();
    const path = route(async ({ body }) => textReply(200, `got ${(await body.take(100_000)).length}`));
    client.send(`POST ${path} HTTP/1.1`, 'Host: a', `Content-Length: ${2 ** 32 + 5}`);
    client.socket.write(Buffer.alloc(100_000));
    assert.match(await client.read(/got \d+/), /got 100000/);
  });

  test(`${engine}: a connection serves one request after another, also after an unread body`, async () => {
    const client = await dial();
    client.send(`POST ${hello} HTTP/1.1`, 'Host: a', 'Content-Length: 3');
    client.socket.write('abc');
    await client.read(/hello/);
    client.send(
      `POST ${digesting} HTTP/1.1`,
      'Host: a',
      'Transfer-Encoding: chunked',
      'Expect: 100-continue',
    );
    await client.read(/100 Continue/);
    client.socket.write('1\r\na\r\nA\r\n0123456789\r\n0\r\n\r\n');
    assert.ok((await client.read(/[\da-f]{64}/)).includes(digest('a0123456789')));
  });

  test(`${engine}: an offer of HTTP/2 is passed over, and its body is read`, async () => {
    const client = await dial();
    client.send(
      `POST ${digesting} HTTP/1.1`,
      'Host: a',
      'Connection: Upgrade, HTTP2-Settings',
      'Upgrade: h2c',
      'HTTP2-Settings: AAMAAABk',
      'Content-Length: 3',
    );
    client.socket.write('abc');
    assert.ok((await client.read(/[\da-f]{64}/)).includes(digest('abc')));
  });

  test(`${engine}: routes see the request as it was sent`, async () => {
    const client = await dial();
    client.send(`GET ${mirror}?a=%20&b=? HTTP/1.1`, 'Host: a', 'X-Twice: 1', 'x-twice: 2');
    assert.deepEqual(JSON.parse(/\{.*\}/.exec(await client.read(/\}\}/))![0]), {
      method: 'GET',
      query: 'a=%20&b=?',
      peerAddress: '127.0.0.1',
      headers: { host: 'a', 'x-twice': '1, 2' },
    });
  });

  test(`${engine}: conflicting or malformed framing never reaches a route`, async () => {
    let reached = 0;
    const path = route(() => textReply(200, String(++reached)));
    for (const lines of [
      ['Content-Length: 5', 'Transfer-Encoding: chunked'],
      ['Content-Length: 5', 'Content-Length: 6'],
      ['Content-Length: +5'],
      ['Content-Length: -1'],
      ['Content-Length: 0x5'],
      ['Content-Length : 5'],
      ['Transfer-Encoding: gzip, chunked'],
      ['Transfer-Encoding: chunked', 'Transfer-Encoding: identity'],
      ['Host: b', 'Content-Length: 5'],
    ]) {
      const client = await dial();
      client.send(`POST ${path} HTTP/1.1`, 'Host: a', ...lines);
      client.socket.write(`0\r\n\r\nGET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
      assert.match(await client.read(/ 200 /), /^(HTTP\/1.1 (400|505) |$)/, lines.join());
      assert.equal(reached, 0, lines.join());
    }
  });

  test(`${engine}: a broken chunk fails the body instead of ending it`, async () => {
    for (const rest of ['zz\r\nabc\r\n0\r\n\r\n', '5\r\nab']) {
      let outcome;
      const path = route((request) =>
        digestReply(request).then(
          (reply) => ((outcome = 'ended'), reply),
          (error) => ((outcome = error.code), textReply(400, 'failed')),
        ),
      );
      const client = await dial();
      client.send(`POST ${path} HTTP/1.1`, 'Host: a', 'Transfer-Encoding: chunked');
      client.socket.end(`3\r\nabc\r\n${rest}`);
      assert.equal(await until(() => outcome, 'the route to end'), 'cancelled', rest);
    }
  });

  test(`${engine}: headers may fill 60 KB and 90 lines, but not 200 KB`, async () => {
    const headers = Object.fromEntries(Array.from({ length: 90 }, (_, n) => [`x-${n}`, 'v'.repeat(650)]));
    const seen: any = await (await fetch(url + mirror, { headers })).json();
    assert.equal(seen.headers['x-89'], headers['x-89']);
    const client = await dial();
    client.send(`GET ${hello} HTTP/1.1`, 'Host: a', `Cookie: ${'v'.repeat(200_000)}`);
    assert.doesNotMatch(await client.read(/hello/), /hello/);
  });

  test(`${engine}: HTTP/1.0 is ${engine === 'node' ? 'served' : 'refused with 505'}`, async () => {
    const client = await dial();
    client.send(
      `GET ${route(() => ({ status: 200, body: new Blob(['a', 'b']).stream() }))} HTTP/1.0`,
      'Host: a',
    );
    assert.match(
      await client.read(),
      engine === 'node' ? /^HTTP\/1.1 200 .*\r\n\r\nab$/s : /^HTTP\/1.1 505 /,
    );
  });

  test(`${engine}: HEAD and 204 replies have no body, and the connection stays in step`, async () => {
    const streamed = route(() => ({ status: 200, body: new Blob(['hello']).stream() }));
    const empty = route(() => ({ status: 204 }));
    const client = await dial();
    const requests = [`HEAD ${hello}`, `HEAD ${streamed}`, `GET ${empty}`, `GET ${hello}`];
    for (const [index, request] of requests.entries()) {
      client.send(`${request} HTTP/1.1`, 'Host: a');
      await client.read(new RegExp(`(.*?\r\n\r\n){${index + 1}}`, 's'));
    }
    const [sized, unsized, none, last, body] = (await client.read(/hello/)).split('\r\n\r\n');
    assert.match(sized, /content-length: 6/i);
    assert.match(unsized, /^HTTP\/1.1 200 /);
    assert.match(none, /^HTTP\/1.1 204 /);
    assert.doesNotMatch(none, /content-length/i);
    assert.match(last, /^HTTP\/1.1 200 /);
    assert.equal(body, 'hello\n');
  });

  test(`${engine}: text in a status line or header cannot start another header`, async () => {
    const path = route(() => ({ status: 403, reason: 'é\r\nX-A: 1', headers: { 'x-b': '\r\nX-C: 1' } }));
    const { statusText, headers } = await fetch(url + path);
    assert.equal(statusText, '???X-A: 1');
    assert.deepEqual([headers.get('x-a'), headers.get('x-b'), headers.get('x-c')], [null, '??X-C: 1', null]);
  });

  test(`${engine}: failures get their status, and a bug shows only its id in the log`, async () => {
    const throwing = (error) => fetch(url + route(() => Promise.reject(error)));
    const expected = await throwing(new AppError('conflict', 'taken'));
    assert.deepEqual([expected.status, await expected.text()], [409, 'taken\n']);
    const bug = await throwing(new Error('private detail'));
    assert.equal(bug.status, 500);
    assert.match(await bug.text(), new RegExp(`^internal error; .* id ${logged.at(-1).errorId}\n$`));
    assert.equal((await fetch(`${url}/nowhere`)).status, 404);
    assert.equal((await fetch(url + hello, { method: 'PUT' })).status, 405);
  });

  test(`${engine}: a reply that breaks off does not look complete`, async () => {
    async function* body() {
      yield Buffer.from('start');
      throw new Error('broken');
    }
    await assert.rejects(
      fetch(url + route(() => ({ status: 200, body: body() }))).then((reply) => reply.text()),
    );
  });

  test(`${engine}: a port in use is refused`, async () => {
    await assert.rejects(startServer(engine, { port: String(port) }), /cannot listen on 127.0.0.1 port \d+/);
  });
}

test('when the addon does not load, the node engine serves and the log says why', async () => {
  const preload = join(tempFolder(), 'old-glibc.cjs');
  writeFileSync(
    preload,
    `const { dlopen } = process;
    process.dlopen = (...args) => {
      if (/uws_/.test(args[1])) throw new Error('version GLIBC_2.38 not found');
      return dlopen(...args);
    };`,
  );
  const daemon = await startDaemon({ hg_enabled: false }, { env: { NODE_OPTIONS: `--require ${preload}` } });
  assert.equal((await daemon.rpc('user.get')).username, 'admin');
  assert.equal(daemon.log().find(({ msg }) => msg === 'started').engine, 'node');
  assert.match(daemon.log().find(({ level }) => level === 'warn').error.message, /GLIBC_2.38/);
});
