import assert from 'node:assert/strict';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { connect } from 'node:tls';
import { readCertificate } from '../../../../daemon/base/http/certificate.ts';
import { makeCertificate } from '../../../support/certificate.ts';
import { engines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { run } from '../../../support/run.ts';
import { largeSources, watchSecurely } from '../../../systemd/transfers.ts';
import { digest, digestReply, settled, startServer } from './support.ts';

const [first, second] = [await makeCertificate('first'), await makeCertificate('second')];

test('git, hg and WebSockets work over TLS', async () => {
  const roundTrip = await largeSources(first);
  const { url } = await startDaemon({ tls_certificate: first.certFile, tls_key: first.keyFile });
  const watcher = await watchSecurely(url, first);
  for (const type of ['git', 'hg'] as const) {
    await watcher.call('repo.create', { name: type, type });
    await roundTrip(type, url, type);
    await watcher.pushTo(type);
  }
});

async function nameAt(port: number) {
  const socket = connect({ host: '127.0.0.1', port, ca: [first.ca, second.ca] });
  await once(socket, 'secureConnect');
  const name = socket.getPeerCertificate().subject.CN;
  socket.destroy();
  return name;
}

describe('both engines', { concurrency: true }, () => {
  for (const engine of engines) {
    test(`${engine}: a renewal leaves running uploads alone, and half a renewal changes nothing`, async () => {
      const folder = tempFolder();
      const files = { tls_certificate: join(folder, 'cert'), tls_key: join(folder, 'key') };
      copyFileSync(first.certFile, files.tls_certificate);
      copyFileSync(first.keyFile, files.tls_key);
      const { url, port, route, logged } = await startServer(engine, { ...files, use_htsts: 'true' });
      const bytes = seededBytes('upload', 8_000_000);
      const upload = request(url + route(digestReply), { method: 'POST', ca: first.ca });
      await new Promise((resolve) => upload.write(bytes.subarray(0, 100_000), resolve));

      copyFileSync(second.certFile, files.tls_certificate);
      await until(() => logged.some(({ reason }) => /is not the key of/.test(reason)), 'the complaint');
      assert.equal(await nameAt(port), 'first');
      copyFileSync(second.keyFile, files.tls_key);
      await until(() => logged.some(({ msg }) => msg.startsWith('renewed')), 'the renewal');
      assert.equal(await nameAt(port), 'second');

      const [response] = await once(upload.end(bytes.subarray(100_000)), 'response');
      assert.equal(await text(response), `${digest(bytes)}\n`);
      assert.match(response.headers['strict-transport-security'], /^max-age/);
    });

    test(`${engine}: back-pressure holds over TLS in both directions`, async () => {
      const files = { tls_certificate: first.certFile, tls_key: first.keyFile };
      const { url, route } = await startServer(engine, files);
      const piece = seededBytes('piece', 256 * 1024);
      const whole = Buffer.concat(Array(128).fill(piece));
      for (const length of [undefined, whole.length]) {
        let made = 0;
        async function* body() {
          for (; made < 128; made++) yield piece;
        }
        const path = route(() => ({ status: 200, body: body(), length }));
        const [response] = await once(request(url + path, { ca: first.ca }).end(), 'response');
        assert.ok((await settled(() => made)) < 128);
        assert.ok(Buffer.concat(await response.toArray()).equals(whole));
      }

      let sent = 0;
      const path = route(async (incoming) => {
        assert.ok((await settled(() => sent)) < 128);
        return digestReply(incoming);
      });
      const upload = request(url + path, { method: 'POST', ca: first.ca });
      const answered = once(upload, 'response');
      for (; sent < 128; sent++) await new Promise((resolve) => upload.write(piece, resolve));
      upload.end();
      assert.equal(await text((await answered)[0]), `${digest(whole)}\n`);
    });
  }
});

test('a bad certificate or key is named with its cause', async () => {
  const folder = tempFolder();
  const [both, locked, junk] = [join(folder, 'both'), join(folder, 'locked'), join(folder, 'junk')];
  writeFileSync(both, readFileSync(first.keyFile, 'utf8') + first.ca);
  writeFileSync(junk, 'junk');
  await run('openssl', ['pkey', '-in', first.keyFile, '-aes128', '-passout', 'pass:word', '-out', locked]);
  for (const [tls_certificate, tls_key, message] of [
    [join(folder, 'none'), first.keyFile, /^tls_certificate: .*none does not exist/],
    [junk, first.keyFile, /^tls_certificate: .* holds no PEM certificate/],
    [first.certFile, '', /holds no private key; tls_key must name one/],
    [first.certFile, locked, /^tls_key: .* passphrase/],
    [first.certFile, second.keyFile, /^tls_key: .* is not the key of/],
    ['', first.keyFile, /without tls_certificate/],
  ] as const) {
    await assert.rejects(readCertificate({ tls_certificate, tls_key }), { message });
  }
  assert.equal(await nameAt((await startServer('uws', { tls_certificate: both })).port), 'first');
});
