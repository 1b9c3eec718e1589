import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { admin, routineEngines, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { startNginx, STREAMING } from '../../../support/nginx.ts';
import { git, tryGit } from '../../../support/run.ts';
import {
  assertSound,
  commit,
  eventsOf,
  inVain,
  localRepo,
  packOf,
  packsOf,
  post,
  pushBody,
  repoOfSize,
  serverRepo,
  ZERO,
} from './support.ts';

const limits = { max_push_objects: 20, max_push_refs: 3, max_push_expanded_size: '4MiB' };
const daemons = await Promise.all(
  routineEngines.map((http_engine) => startDaemon({ http_engine, ...limits })),
);
const [local, chunked, manyFiles, expanding, damaged] = await Promise.all([
  localRepo(),
  repoOfSize(2e6),
  localRepo(Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`file${n}`, `${n}`]))),
  localRepo({ zeros: Buffer.alloc(5e6) }),
  repoOfSize(100_000),
]);
const tip = await git(local, 'rev-parse', 'main');
const pack = await packOf(local, 'main');

// git sends what is in a pack of its own without checking it.
await git(damaged, 'repack', '-ad');
{
  const [file] = packsOf(`${damaged}/.git`);
  const bytes = readFileSync(file).fill(0, 50_000, 50_010);
  rmSync(file);
  writeFileSync(file, bytes);
}

for (const [index, engine] of routineEngines.entries()) {
  const daemon = daemons[index];

  test(`${engine}: a push over a limit prints the setting, and the journal has it`, async () => {
    const { url, path, name } = await serverRepo(daemon);
    for (const [setting, repo, refs] of [
      ['max_push_objects', manyFiles, ['main']],
      ['max_push_expanded_size', expanding, ['main']],
      ['max_push_refs', local, ['main:a', 'main:b', 'main:c', 'main:d']],
    ] as const) {
      const { output, code } = await inVain(path, () => tryGit(repo, 'push', url, ...refs));
      assert.match(output, new RegExp(`server setting ${setting}`));
      assert.notEqual(code, 0);
      const { type, data } = (await eventsOf(daemon, name)).at(-1);
      assert.deepEqual([type, data.code], ['push.failed', 'limit_exceeded']);
    }
  });

  test(`${engine}: git prints why its damaged pack is refused`, async () => {
    const { url, path } = await serverRepo(daemon);
    const { output } = await inVain(path, () => tryGit(damaged, 'push', url, 'main'));
    assert.match(output, /remote unpack failed: .*(corrupt|damaged)/);
  });

  test(`${engine}: requests that are damaged, cut short or incomplete change nothing`, async () => {
    const { url, path } = await serverRepo(daemon);
    const create = (bytes: Buffer, id = tip) => pushBody([`${ZERO} ${id} refs/heads/main`], bytes);
    const tree = await git(local, 'rev-parse', 'main^{tree}');
    for (const [body, message] of [
      [create(pack.subarray(0, -30)), /unpack .*cut short/],
      [create(Buffer.alloc(0)), /unpack .*cut short/],
      [create(Buffer.from(pack).fill(0, pack.length - 20)), /unpack .*checksum/],
      [create(Buffer.concat([pack, Buffer.from('more')])), /unpack .*data follows the checksum/],
      [create(pack, '1'.repeat(40)), /ng refs\/heads\/main missing necessary objects/],
      [create(pack, tree), /ng refs\/heads\/main a branch must point at a commit/],
      [create(pack).subarray(0, 50), /ERR .*cut short/],
      [pushBody(['no ids']), /expected two sha1 ids and a ref/],
    ] as const) {
      assert.match((await inVain(path, () => post(url, 'receive-pack', body))).text, message);
    }
    assert.match((await post(url, 'receive-pack', create(pack))).text, /ok refs\/heads\/main/);
  });

  test(`${engine}: who may not push or read is told so, and a key serves as a password`, async () => {
    const reader = await daemon.createUser('reader');
    const [open, closed] = await Promise.all([serverRepo(daemon), serverRepo(daemon, { private: true })]);
    for (const [name, user, message] of [
      [open.name, null, /could not read Username/],
      [closed.name, null, /could not read Username/],
      ['missing', null, /could not read Username/],
      [open.name, { ...admin, password: 'wrong' }, /Authentication failed/],
      [open.name, reader, /remote: .*write[^]*403/],
      [closed.name, reader, /not found/],
      ['missing', reader, /not found/],
    ] as const) {
      const { output } = await inVain(open.path, () =>
        tryGit(local, 'push', daemon.repoUrl(name, user), 'main'),
      );
      assert.match(output, message);
    }
    const body = pushBody([`${ZERO} ${tip} refs/heads/main`], pack);
    const asReader = { authorization: `Bearer ${reader.key}` };
    assert.equal((await inVain(open.path, () => post(open.url, 'receive-pack', body, asReader))).status, 403);
    assert.notEqual((await tryGit(tempFolder(), 'ls-remote', daemon.repoUrl(closed.name, null))).code, 0);

    await git(chunked, 'push', daemon.repoUrl(open.name, { ...admin, password: admin.key }), 'main');
    await assertSound(daemon.repoUrl(open.name, null), chunked);
  });
}

test("history that a proxy's cap refuses whole goes in by steps", async () => {
  const [daemon] = daemons;
  const nginx = await startNginx(daemon, STREAMING.replace('client_max_body_size 0;', ''));
  const { url, path } = await serverRepo(daemon);
  const history = tempFolder();
  const steps = [];
  for (const name of 'abc') steps.push(await commit(history, { [name]: seededBytes(name, 500_000) }));
  const sized = ['-c', 'http.postBuffer=10000000'];
  const { output } = await inVain(path, () => tryGit(history, ...sized, 'push', nginx.through(url), 'main'));
  assert.match(output, /413/);
  for (const step of steps) await git(history, 'push', nginx.through(url), `${step}:refs/heads/main`);
  await assertSound(url, history);
});
