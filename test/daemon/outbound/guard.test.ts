import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../support/daemon.ts';
import { serveHttp } from '../remotes/support.ts';

// Every address here belongs to a server of this test. Only 127.0.0.2 is allowed.
const daemon = await startDaemon({ outbound_allow: '127.0.0.2' });
let trespasses = 0;
const forbidden = new URL(await serveHttp((_, response) => response.end(String(++trespasses))));
const importFrom = (url: string, type?: string) => daemon.rpc('repo.import', { name: 'copy', type, url });
const redirectTo = (location: string) =>
  serveHttp((_, response) => response.writeHead(302, { location }).end(), '127.0.0.2');
const refusal = { code: 'forbidden', setting: 'outbound_allow', message: /a loopback address/ };

test('a remote is never a local path or a command', async () => {
  await daemon.createRepo('own', 'git');
  const path = daemon.repoPath('own');
  for (const url of [
    path,
    `file://${path}`,
    `svn+file://${path}`,
    '../own',
    'ext::true',
    '--help',
    'ssh://127.0.0.2/x',
  ])
    await assert.rejects(importFrom(url), { code: 'invalid_input', field: 'url' }, url);
});

test('a forbidden address is refused however it is written, and behind a name', async () => {
  for (const host of ['127.0.0.1', '2130706433', '[::ffff:127.0.0.1]', 'localhost'])
    await assert.rejects(importFrom(`http://${host}:${forbidden.port}/x`, 'git'), refusal, host);
  for (const scheme of ['git', 'svn', 'svn+http', 'https'])
    await assert.rejects(importFrom(`${scheme}://localhost:${forbidden.port}/x`), refusal, scheme);
  await assert.rejects(importFrom(`git://2130706433:${forbidden.port}/x`), refusal);
  assert.equal(trespasses, 0);
});

test('a redirect is judged like the first address', async () => {
  for (const type of ['git', 'hg'])
    await assert.rejects(importFrom(await redirectTo(forbidden.href), type), refusal);
  await assert.rejects(
    importFrom(await redirectTo(`file://${daemon.repoPath('own')}`), 'git'),
    /not safe to follow/,
  );
  await assert.rejects(importFrom(await redirectTo('/again'), 'git'), /redirects too often/);
  assert.equal(trespasses, 0);
});

test('credentials do not follow a redirect to another server', async () => {
  const seen: unknown[] = [];
  const other = await serveHttp((request, response) => {
    seen.push(request.headers.authorization);
    response.writeHead(404).end();
  }, '127.0.0.2');
  await assert.rejects(
    importFrom((await redirectTo(other)).replace('//', '//me:secret@'), 'git'),
    /not found/,
  );
  assert.deepEqual(seen, [undefined]);
});
