import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { engines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes } from '../../../support/fixtures.ts';
import { startNginx, STREAMING } from '../../../support/nginx.ts';
import { startRelay } from '../../../support/relay.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { assertSound, localRepo, POST_ARGUMENTS, serverRepo } from './support.ts';

const [large, oversized] = await Promise.all(
  [3e6, 8e6].map((size) => localRepo({ large: seededBytes('large', size) })),
);

/** The client takes this long to bundle; uWebSockets.js closes an idle connection sooner. */
const SLOW_CLIENT = '--config=hooks.preoutgoing=sleep 13';

describe('Mercurial with long waits', { concurrency: true }, () => {
  for (const http_engine of engines) {
    test(`${http_engine}: a slow push is sent once and outlasts the read timeout; a refusal is printed`, async () => {
      const daemon = await startDaemon({ http_engine, max_request_body_size: '4MiB' });
      const nginx = await startNginx(daemon, `${STREAMING} proxy_read_timeout 10s;`);
      const relay = await startRelay({ url: nginx.through(daemon.url) });
      const { url, anonymousUrl } = await serverRepo(daemon, '[hooks]\npretxnclose = sleep 12');
      assert.match((await tryHg(oversized, 'push', nginx.through(url))).output, /max_request_body_size/);
      await hg(large, 'push', relay.through(url));
      assert.ok(relay.up.bytes < 3_100_000);
      await assertSound(nginx.through(anonymousUrl), large);
    });
  }

  test(
    'a push lands although its connection is closed while the client bundles',
    { timeout: 120_000 },
    async () => {
      const daemon = await startDaemon();
      const nginx = await startNginx(daemon, `${STREAMING} keepalive_timeout 1s;`);
      const [proxied, direct] = await Promise.all([serverRepo(daemon), serverRepo(daemon, POST_ARGUMENTS)]);
      for (const output of await Promise.all(
        [nginx.through(proxied.url), direct.url].map((url) => hg(large, 'push', SLOW_CLIENT, url)),
      ))
        assert.match(output, /added 1 changesets/);
    },
  );
});
