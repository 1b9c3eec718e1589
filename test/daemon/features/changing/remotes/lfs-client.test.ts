import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Outbound } from '../../../../../daemon/base/outbound/outbound.ts';
import { LfsClient } from '../../../../../daemon/features/changing/remotes/connection/lfs-client.ts';
import { atEnd, tempFolder } from '../../../../support/fixtures.ts';
import { serveHttp } from './support.ts';

test('a download that starts again keeps nothing of its first try', async () => {
  const [content, folder] = ['short', tempFolder()];
  const object = { digest: hash('sha256', content), size: 1000 };
  let breakOff: (() => void) | undefined;
  const url = await serveHttp((request, response) => {
    const offer = { oid: object.digest, actions: { download: { href: url } } };
    if (request.method === 'POST') response.end(JSON.stringify({ objects: [offer] }));
    else if (breakOff) response.end(content);
    else {
      breakOff = () => void response.destroy();
      response.write('more than the object has');
    }
  });
  const outbound = new Outbound({
    outbound_allow: ['127.0.0.1/32'],
    outbound_deny: [],
    outbound_connect_timeout: 5000,
  });
  atEnd(() => outbound.close());
  const client = new LfsClient({
    outbound,
    idleMs: 5000,
    signal: new AbortController().signal,
    // The first report comes once those bytes are in the file.
    report: () => breakOff?.(),
    findEndpoint: async () => ({ href: url }),
  });
  await client.download([object], folder, async () => {});
  assert.equal(readFileSync(join(folder, object.digest), 'utf8'), content);
});
