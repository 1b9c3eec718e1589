import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import { startDaemon } from '../../../support/daemon.ts';
import { int32 } from '../../../workers/bundle/samples.ts';
import { serveHttp } from '../../features/changing/remotes/support.ts';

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

test('git: a remote cannot send us on to other objects, on disk or on a forbidden server', async () => {
  const asked: string[] = [];
  const places = `${daemon.repoPath('own')}/objects\n${forbidden.href}objects\n`;
  // The dumb protocol, in which a server names the places that it borrows from.
  const files = { refs: `${'a'.repeat(40)}\trefs/heads/main\n`, HEAD: 'ref: refs/heads/main\n', packs: '\n' };
  const remote = await serveHttp((request, response) => {
    const name = /([^/?]+)(\?.*)?$/.exec(request.url!)![1];
    const content = name.endsWith('alternates') ? places : files[name];
    asked.push(name);
    response.writeHead(content ? 200 : 404).end(content);
  }, '127.0.0.2');
  await assert.rejects(importFrom(`${remote}/x`, 'git'), { code: 'remote_failed' });
  assert.ok(asked.includes('http-alternates'), asked.join());
  assert.equal(trespasses, 0);
});

test('hg: nor can it name a bundle that is elsewhere', async () => {
  const asked: string[] = [];
  const url = `${forbidden.href}bundle`;
  const header = Buffer.from(
    `\x12REMOTE-CHANGEGROUP\0\0\0\0\x02\0\x03${String.fromCharCode(url.length)}\x04\x01url${url}size1`,
    'latin1',
  );
  const answers = {
    capabilities: 'batch clonebundles getbundle known bundle2=HG20%0Achangegroup%3D02',
    clonebundles: `${url}\n`,
    batch: `${'a'.repeat(40)}\n;`,
    getbundle: deflateSync(
      Buffer.concat([Buffer.from('HG20'), int32(0), int32(header.length), header, int32(0), int32(0)]),
    ),
  };
  const remote = await serveHttp((request, response) => {
    const name = /cmd=(\w+)/.exec(request.url!)?.[1] ?? request.url!;
    asked.push(name);
    response.writeHead(name in answers ? 200 : 404, { 'content-type': 'application/mercurial-0.1' });
    response.end(answers[name]);
  }, '127.0.0.2');
  await assert.rejects(importFrom(`${remote}/x`, 'hg'), { code: 'remote_failed' });
  // The gateway leads only to the remote, so that is where the request for the bundle ends.
  assert.deepEqual(asked.slice(-2), ['getbundle', '/bundle']);
  assert.ok(!asked.includes('clonebundles'));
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
