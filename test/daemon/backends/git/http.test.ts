import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { admin, routineEngines, startDaemon } from '../../../support/daemon.ts';
import { tempFolder, until } from '../../../support/fixtures.ts';
import { startNginx, STREAMING } from '../../../support/nginx.ts';
import { startRelay } from '../../../support/relay.ts';
import { git, tryGit } from '../../../support/run.ts';
import {
  assertSound,
  clone,
  commit,
  contents,
  eventsOf,
  holdAt,
  inVain,
  isReceiving,
  localRepo,
  packOf,
  pkt,
  post,
  pushBody,
  refsOf,
  repoOfSize,
  serverRepo,
  ZERO,
} from './support.ts';

/** uWebSockets.js drops a silent client after 10 s, by a timer that ticks every 4 s. */
const LONG_STALL_MS = 15_000;
const SIZED = ['-c', 'http.postBuffer=524288000'];

const [small, medium, large, oversized] = await Promise.all([900_000, 3e6, 16e6, 30e6].map(repoOfSize));
const daemons = await Promise.all(
  routineEngines.map((http_engine) =>
    Promise.all([
      startDaemon({ http_engine, max_request_body_size: '20MiB', git_verify: 'never', push_memory: '2GiB' }),
      startDaemon({ http_engine, idle_timeout: '4s' }),
    ]),
  ),
);

// The tests run side by side, so that their waits overlap.
describe('Git over HTTP', { concurrency: true }, () => {
  for (const [index, engine] of routineEngines.entries()) {
    const [daemon, impatient] = daemons[index];

    test(`${engine}: small, chunked and sized pushes land and clone back`, async () => {
      for (const [local, options, isChunked] of [
        [small, [], false],
        [medium, [], true],
        [medium, SIZED, false],
      ] as const) {
        const [{ url }, relay] = await Promise.all([serverRepo(daemon), startRelay(daemon)]);
        await git(local, ...options, 'push', relay.through(url), 'main');
        assert.equal(/transfer-encoding: chunked/i.test(relay.up.text), isChunked);
        assert.ok(relay.up.bytes < 3_100_000, 'the pack is sent once');
        await assertSound(url, local);
      }
    });

    test(`${engine}: the probe gets an empty reply and leaves no trace, or a challenge`, async () => {
      const { url, name } = await serverRepo(daemon, { private: true });
      for (const service of ['receive-pack', 'upload-pack']) {
        assert.deepEqual(await post(url, service, '0000'), { status: 200, text: '' });
        assert.equal((await post(url, service, '0000', { authorization: '' })).status, 401);
      }
      assert.deepEqual(await eventsOf(daemon, name), []);
    });

    test(`${engine}: requests may be gzipped`, async () => {
      const [{ url, path }, relay, local] = await Promise.all([
        serverRepo(daemon),
        startRelay(daemon),
        localRepo(),
      ]);
      const tip = await git(local, 'rev-parse', 'main');
      const tags = Array.from({ length: 60 }, (_, number) => `${ZERO} ${tip} refs/tags/v${number}`);
      const body = gzipSync(pushBody(tags, await packOf(local, 'main')));
      const gzip = { 'content-encoding': 'gzip' };
      const cut = await inVain(path, () => post(url, 'receive-pack', body.subarray(0, -20), gzip));
      assert.match(cut.text, /not valid gzip/);
      assert.match((await post(url, 'receive-pack', body, gzip)).text, /unpack ok[^]*ok refs\/tags\/v59\n/);

      assert.equal(await refsOf(await clone(relay.through(url), '--bare')), await refsOf(path));
      assert.match(relay.up.text, /content-encoding: gzip/i);
      assert.equal((await post(url, 'upload-pack', 'plain', gzip)).status, 400);
      assert.equal((await post(url, 'upload-pack', '0000', { 'content-encoding': 'br' })).status, 400);
    });

    test(`${engine}: a push over the size limit prints the setting, in either framing`, async () => {
      const { url, path } = await serverRepo(daemon);
      for (const options of [[], SIZED]) {
        const { output, code } = await inVain(path, () => tryGit(oversized, ...options, 'push', url, 'main'));
        assert.match(output, /the push is larger than 20 MiB \(server setting max_request_body_size\)/);
        assert.equal(code, 1);
      }
    });

    test(`${engine}: a ref that is refused before its pack still prints its reason`, async () => {
      const { url, path } = await serverRepo(daemon);
      const { output } = await inVain(path, () => tryGit(large, 'push', url, 'main:refs/shallow'));
      assert.match(output, /remote rejected.*not a valid ref name/);
    });

    test(`${engine}: a refused upload that never ends is cut off`, async () => {
      const { url } = await serverRepo(daemon);
      const upload = request(`${url}/git-receive-pack`, {
        method: 'POST',
        auth: `${admin.username}:${admin.password}`,
        headers: { 'content-type': 'application/x-git-receive-pack-request' },
      });
      const filler = Buffer.alloc(2 ** 20);
      let mebibytes = 0;
      Readable.from(
        (function* () {
          yield pushBody([`${ZERO} ${'1'.repeat(40)} refs/heads/main`]);
          for (; mebibytes < 1500; mebibytes++) yield filler;
        })(),
      ).pipe(upload.on('error', () => {}));
      const [socket] = await once(upload, 'socket');
      await new Promise((resolve) => socket.on('close', resolve));
      assert.ok(mebibytes > 1024 && mebibytes < 1200, `${mebibytes} MiB were taken`);
    });

    test(`${engine}: a push survives a long stall and a trickle`, async () => {
      await Promise.all(
        [false, true].map(async (trickles) => {
          const [{ url, path }, relay] = await Promise.all([serverRepo(daemon), startRelay(daemon)]);
          const stall = relay.up.stallAfter(1_500_000);
          const pushing = git(medium, 'push', relay.through(url), 'main');
          await stall.reached;
          relay.up.bytesPerSecond = 1000;
          if (trickles) stall.release();
          await sleep(LONG_STALL_MS);
          relay.up.bytesPerSecond = Infinity;
          stall.release();
          await pushing;
          assert.equal(await refsOf(path), await refsOf(medium));
        }),
      );
    });

    test(`${engine}: a clone survives a client that stops reading for long`, async () => {
      const [{ url }, relay] = await Promise.all([serverRepo(daemon), startRelay(daemon)]);
      await git(large, 'push', url, 'main');
      const stall = relay.down.stallAfter(100_000);
      const cloning = assertSound(relay.through(url), large);
      await stall.reached;
      await sleep(LONG_STALL_MS);
      stall.release();
      await cloning;
    });

    test(`${engine}: a push that idles is dropped and cleaned up`, async () => {
      const [{ url, path, name }, relay] = await Promise.all([serverRepo(impatient), startRelay(impatient)]);
      const before = contents(path);
      const stall = relay.up.stallAfter(1_500_000);
      const pushing = tryGit(medium, 'push', relay.through(url), 'main');
      const failure = await until(async () => (await eventsOf(impatient, name))[0], 'the push to fail');
      assert.match(failure.data.message, /idle for 4 s \(server setting idle_timeout\)/);
      assert.deepEqual(contents(path), before);
      stall.release();
      assert.notEqual((await pushing).code, 0);
    });

    test(`${engine}: a push that a proxy cuts changes nothing, is logged with a hint, and works again`, async () => {
      const [{ url, path, name }, relay] = await Promise.all([serverRepo(daemon), startRelay(daemon)]);
      const line = await inVain(path, async () => {
        const stall = relay.up.stallAfter(2_400_000);
        const pushing = tryGit(medium, 'push', relay.through(url), 'main');
        await stall.reached;
        await until(() => isReceiving(path), 'the quarantine');
        relay.cut();
        assert.notEqual((await pushing).code, 0);
        return until(
          () => daemon.log().find(({ repo, msg }) => repo === name && msg === 'push failed'),
          'the log line',
        );
      });
      assert.match(line.hint, /proxy/);
      assert.ok(line.bytes > 0 && line.seconds > 0);
      await git(medium, 'push', url, 'main');
      await assertSound(url, medium);
    });

    test(`${engine}: keep-alives carry a quiet push through nginx's read timeout and our idle limit`, async () => {
      const nginx = await startNginx(impatient, `${STREAMING} proxy_read_timeout 7s;`);
      const { url, path } = await serverRepo(impatient);
      const hold = holdAt(path, 'pre-receive');
      const pushing = tryGit(medium, 'push', '--quiet', nginx.through(url), 'main');
      await hold.reached();
      await sleep(LONG_STALL_MS);
      hold.release();
      const { code, output } = await pushing;
      assert.deepEqual({ code, output }, { code: 0, output: '' }, output + nginx.errors());
      await assertSound(nginx.through(url), medium);
    });

    test(`${engine}: keep-alives carry a slow clone through nginx's read timeout`, async () => {
      const home = await localRepo({ '.gitconfig': '[uploadpack]\npackObjectsHook = "sleep 12;"\n' });
      const slow = await startDaemon({ http_engine: engine }, { env: { HOME: home } });
      const nginx = await startNginx(slow, `${STREAMING} proxy_read_timeout 7s;`);
      const { url } = await serverRepo(slow);
      await git(small, 'push', url, 'main');
      const startedAt = Date.now();
      await Promise.all(
        [0, 2].map((version) => clone(nginx.through(url), '--quiet', `--config=protocol.version=${version}`)),
      );
      assert.ok(Date.now() - startedAt > 12_000, 'the hook ran');
    });

    test(`${engine}: a refusal in mid-upload gets through nginx`, async () => {
      const [{ url, path }, nginx] = await Promise.all([serverRepo(daemon), startNginx(daemon)]);
      const { output } = await inVain(path, () => tryGit(oversized, 'push', nginx.through(url), 'main'));
      assert.match(output, /max_request_body_size/);
    });
  }

  const [[daemon]] = daemons;

  test('a long fetch request is answered, and an endless one refused', async () => {
    const [{ url }, local] = await Promise.all([serverRepo(daemon), localRepo()]);
    const tip = await commit(local, { file: 'two' });
    await git(local, 'push', url, 'main');
    // It asks for no side band, so the pack comes bare.
    const wants = `${pkt(`want ${tip}\n`).repeat(10_000)}0000${pkt('done\n')}`;
    const { text } = await post(url, 'upload-pack', wants);
    assert.match(text, /^0008NAK\nPACK/);
    const endless = gzipSync(Buffer.alloc(101 * 2 ** 20), { level: 1 });
    const refusal = await post(url, 'upload-pack', endless, { 'content-encoding': 'gzip' });
    assert.deepEqual(refusal, { status: 413, text: 'the fetch request is over 100 MiB\n' });
  });

  test('a compressed push that is refused is not inflated to its end', async () => {
    const { url } = await serverRepo(daemon);
    // Members of gzip may follow each other, and five of these are 80 MiB.
    const member = gzipSync(Buffer.alloc(2 ** 24, 'z'));
    const { hostname, port, pathname } = new URL(url);
    const headers = {
      authorization: `Bearer ${admin.key}`,
      'content-type': 'application/x-git-receive-pack-request',
      'content-encoding': 'gzip',
    };
    const upload = request({ hostname, port, path: `${pathname}/git-receive-pack`, method: 'POST', headers });
    // The request never ends, so an answer shows that the server has stopped reading.
    upload.on('error', () => {}).write(Buffer.concat(Array(5).fill(member)));
    const [reply] = await once(upload, 'response');
    assert.match(await textOf(reply), /bad line length/);
    upload.destroy();
  });

  test('the dumb protocol and posts of other types are refused', async () => {
    const { url, name } = await serverRepo(daemon);
    const dumb = await fetch(`${daemon.repoUrl(name, null)}/info/refs`);
    assert.match(await dumb.text(), /only Git's smart protocol/);
    assert.equal((await post(url, 'receive-pack', '0000', { 'content-type': 'text/plain' })).status, 400);
    assert.equal((await tryGit(tempFolder(), 'ls-remote', url)).code, 0);
  });
});
