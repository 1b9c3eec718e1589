import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, engines, startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { uploadFiles } from './support.ts';

const PIECE = { 'content-type': 'application/offset+octet-stream' };

for (const http_engine of engines) {
  test(`${http_engine}: uploads speak tus, are their user's alone, count against the quota and expire`, async () => {
    const daemon = await startDaemon({
      http_engine,
      upload_expiry: '5s',
      max_uploads: 2,
      default_repo_quota: '1MiB',
    });
    await daemon.createRepo('repo', 'git');
    const [reader, writer] = [await daemon.createUser('reader'), await daemon.createUser('writer')];
    await daemon.rpc('repo.grant', { repo: 'repo', user: writer.id, level: 'write' });
    const base = `${daemon.url}/repo/info/uploads`;
    const tus = (method, url, headers = {}, body?, as: any = admin) =>
      fetch(url, {
        method,
        body,
        headers: { 'tus-resumable': '1.0.0', ...(as && { authorization: `Bearer ${as.key}` }), ...headers },
      });
    const create = (length, as?) => tus('POST', base, { 'upload-length': length }, undefined, as);
    const status = async (asked) => (await asked).status;

    assert.equal(
      (await fetch(base, { method: 'OPTIONS' })).headers.get('tus-extension'),
      'creation,expiration,termination',
    );
    assert.equal(await status(tus('POST', base, { 'tus-resumable': '0.2.2' })), 412);
    assert.deepEqual(
      await Promise.all([create(1, null), create(1, reader), create('-1'), create(2e11)].map(status)),
      [401, 403, 400, 413],
    );

    const url = (await create(700_000)).headers.get('location');
    const patch = (offset, body, as?) => tus('PATCH', url, { ...PIECE, 'upload-offset': offset }, body, as);
    const offset = async () => (await tus('HEAD', url)).headers.get('upload-offset');
    assert.equal((await patch(0, 'abc')).headers.get('upload-offset'), '3');
    assert.equal(await status(patch(0, 'abc')), 409);
    assert.equal(await status(tus('PATCH', url, { 'upload-offset': 3 }, 'x')), 415);
    assert.deepEqual(
      await Promise.all([patch(3, 'x', writer), tus('DELETE', url, {}, undefined, writer)].map(status)),
      [404, 404],
    );
    const early = JSON.stringify({ attempt: '1', endpoint: '', query: '', headers: {} });
    assert.match(
      await (await tus('POST', `${url}/push`, {}, early)).text(),
      /only 3 of the upload's 700000 bytes/,
    );
    assert.equal(await offset(), '3');
    rmSync(join(daemon.dataDir, 'uploads', uploadFiles(daemon)[0]));
    assert.equal(await offset(), '0');
    await patch(0, 'abc');

    assert.match(
      await (await create(700_000, writer)).text(),
      /no room for this push.*unfinished uploads hold/,
    );
    const small = (await create(2)).headers.get('location');
    assert.match(await (await create(2)).text(), /max_uploads/);
    assert.equal(await status(tus('PATCH', small, { ...PIECE, 'upload-offset': 0 }, 'abc')), 413);
    assert.deepEqual([await status(tus('DELETE', small)), await status(tus('HEAD', small))], [204, 404]);

    await until(() => uploadFiles(daemon).length === 0, 'the upload to expire');
    assert.equal(await status(create(700_000, writer)), 201);
  });
}
