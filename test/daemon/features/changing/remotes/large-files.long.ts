import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { makeCertificate } from '../../../../support/certificate.ts';
import { faliro, startDaemon } from '../../../../support/daemon.ts';
import { atEnd, seededBytes, until } from '../../../../support/fixtures.ts';
import { largeFileKinds } from '../../../../support/large-files.ts';
import { freePort } from '../../../../support/ports.ts';
import { refused } from '../../../../support/refusal.ts';
import { clientEnv, run } from '../../../../support/run.ts';
import { assertNoLeftovers, jobEnded, relay, serveHttp } from './support.ts';

const [old, daemon] = await Promise.all([startDaemon(), startDaemon({ outbound_allow: '127.0.0.1' })]);
const { rpc } = daemon;
const [one, two, three] = ['one', 'two', 'three'].map((seed) => seededBytes(seed, 600_000));
const isSound = async (repo) =>
  assert.deepEqual(await rpc('upkeep.checkRepo', { repo }), { problems: [], remarks: [] });

async function origin(kind, name) {
  const [url, dir] = [await old.createRepo(name, kind.type, { private: true }), await kind.init()];
  await kind.commit(dir, { 'one.big': one });
  await kind.commit(dir, { 'two.big': two }, { branch: 'side' });
  await kind.push(dir, url);
  return { url, dir };
}

for (const [at, kind] of largeFileKinds.entries()) {
  const { name, type, hashOf } = kind;

  test(`${name}: an import, a pull and a fork bring the files of all branches`, async () => {
    const repo = `whole${at}`;
    const { url, dir } = await origin(kind, repo);
    assert.deepEqual((await rpc('repo.import', { url, name: repo, type })).warnings, []);
    await isSound(repo);
    assert.deepEqual(await kind.read(daemon.repoUrl(repo), 'side', 'two.big'), two);
    await rpc('repo.fork', { repo, name: `${repo}-fork` });

    await kind.commit(dir, { 'three.big': three }, { branch: 'later' });
    await kind.push(dir, url);
    for (const each of [repo, `${repo}-fork`]) {
      assert.equal((await rpc('repo.pull', { repo: each })).changed, true);
      assert.deepEqual(await kind.read(daemon.repoUrl(each), 'later', 'three.big'), three);
      await isSound(each);
    }
    assertNoLeftovers(daemon);
  });

  test(`${name}: a file that the remote lacks is named, and a later pull brings it`, async () => {
    const repo = `holed${at}`;
    const { url } = await origin(kind, repo);
    const stored = kind.storedAt(old.repoPath(repo), hashOf(two));
    rmSync(stored);
    await refused(
      rpc('repo.import', { url, name: repo, type, missingLargeFiles: 'refuse' }),
      'forbidden',
      /`two.big`/,
    );
    const { warnings, jobId } = await rpc('repo.import', { url, name: repo, type });
    assert.match(warnings.join(), /lacks the large file `two.big`/);
    assert.deepEqual((await jobEnded(daemon, jobId)).warnings, warnings);

    writeFileSync(stored, three);
    await assert.rejects(rpc('repo.pull', { repo }), /does not match its hash/);
    writeFileSync(stored, two);
    const pulled = await rpc('repo.pull', { repo });
    assert.deepEqual([pulled.changed, pulled.warnings], [true, []]);
    await isSound(repo);
  });

  test(`${name}: a pull whose files outgrow the quota brings nothing`, async () => {
    const repo = `tight${at}`;
    const { url } = await origin(kind, repo);
    await daemon.createRepo(repo, type);
    await rpc('quota.set', { repo, bytes: 1_000_000 });
    await refused(rpc('repo.pull', { repo, url }), 'limit_exceeded', /quota/);
    assert.equal((await rpc('repo.get', { repo })).tip, null);
    assert.ok(!existsSync(kind.storedAt(daemon.repoPath(repo), hashOf(one))));
  });

  if (type === 'hg')
    test(`${name}: they come from \`hg serve\` too`, async () => {
      const repo = `served${at}`;
      const [dir, port] = [await kind.init(), await freePort()];
      await kind.commit(dir, { 'one.big': one });
      appendFileSync(join(dir, '.hg/hgrc'), '[web]\naccesslog = .hg/log\n');
      const server = spawn('hg', ['serve', '-a', '127.0.0.1', '-p', `${port}`], {
        cwd: dir,
        env: { ...process.env, ...clientEnv },
      });
      atEnd(() => server.kill());
      const url = `http://127.0.0.1:${port}/`;
      await until(() => fetch(url).catch(() => false), 'hg serve');
      await rpc('repo.import', { url, name: repo, type });
      assert.deepEqual(readFileSync(kind.storedAt(daemon.repoPath(repo), hashOf(one))), one);
      await isSound(repo);
    });
}

const [gitLfs] = largeFileKinds;

/** A remote whose LFS server names `href` for every object. */
async function remoteSendingTo(href, target) {
  const through = await relay(target);
  async function answer(request, response) {
    if (!request.url!.endsWith('/objects/batch'))
      return void response.writeHead(307, { location: through.url + request.url }).end();
    const { objects } = JSON.parse(Buffer.concat(await request.toArray()).toString());
    response.end(
      JSON.stringify({ objects: objects.map((each) => ({ ...each, actions: { download: { href } } })) }),
    );
  }
  return serveHttp((request, response) => void answer(request, response));
}

test("an object's address is under the outbound policy, gets no password, and may break off", async () => {
  const [url, dir] = [await old.createRepo('public', 'git'), await gitLfs.init()];
  await gitLfs.commit(dir, { 'one.big': one });
  await gitLfs.push(dir, url);
  const seen: any[] = [];
  const serve = (request, response) => {
    const { authorization, range } = request.headers;
    seen.push([authorization, Boolean(range)]);
    const start = Number(/\d+/.exec(range ?? '0')![0]);
    response.writeHead(range ? 206 : 200, { 'content-length': one.length - start });
    if (range) response.end(one.subarray(start));
    else response.write(one.subarray(0, 1000), () => setTimeout(() => response.destroy(), 200));
  };
  const importFrom = async (href) =>
    rpc('repo.import', {
      url: `${(await remoteSendingTo(href, old.url)).replace('//', '//me:secret@')}/public.git`,
      name: 'moved',
    });

  await refused(importFrom(await serveHttp(serve, '127.0.0.2')), 'forbidden', /outbound_allow/);
  assert.deepEqual(seen, []);
  await importFrom(await serveHttp(serve));
  assert.deepEqual(seen, [
    [undefined, false],
    [undefined, true],
  ]);
  await isSound('moved');

  await rpc('repo.delete', { repo: 'moved' });
  const failing = await serveHttp((_, response) => response.writeHead(500).end());
  await refused(importFrom(failing), 'remote_failed', /LFS server at .* answers 500/);
  assertNoLeftovers(daemon);
});

test('over TLS, each kind is imported and mirrored, and an unknown certificate is refused', async () => {
  const { certFile, keyFile, env } = await makeCertificate();
  const urls = await Promise.all(
    largeFileKinds.map(async (kind, at) => (await origin(kind, `tls${at}`)).url),
  );
  const near = await startDaemon({ outbound_allow: '127.0.0.1' }, { env });
  const secure = await startDaemon({ tls_certificate: certFile, tls_key: keyFile });
  const callSecure = (...args) => run(process.execPath, [faliro, 'call', '--data', secure.dataDir, ...args]);
  for (const [at, { type, read }] of largeFileKinds.entries()) {
    const [repo, url] = [`tls${at}`, secure.repoUrl(`tls${at}`)];
    await near.rpc('repo.import', { url: urls[at], name: repo, type });
    await callSecure('repo.create', `name:${repo}`, `type:${type}`);
    await near.rpc('mirror.create', { repo, url });
    await until(async () => (await near.rpc('mirror.list', { repo }))[0].state === 'upToDate', 'the mirror');
    await near.rpc('repo.import', { url, name: `${repo}-back`, type, missingLargeFiles: 'refuse' });
    assert.deepEqual(await read(near.repoUrl(`${repo}-back`), 'side', 'two.big'), two);
    await refused(rpc('repo.import', { url, name: repo, type }), 'remote_failed', /certificate/);
  }
});
