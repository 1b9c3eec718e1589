import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { rangeOf } from '../../../../../daemon/base/http/file-reply.ts';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { startRelay } from '../../../../support/relay.ts';
import { git, run, tryGit } from '../../../../support/run.ts';
import { jobEnded } from '../remotes/support.ts';
import { fails, SSH_ON, sshClient } from '../ssh/support.ts';
import { command } from '../../operating/upkeep/support.ts';

const MEDIA = 'application/vnd.git-lfs+json';
const daemon = await startDaemon({ ...SSH_ON, git_verify: 'never' });
const { rpc } = daemon;
const [writer, reader] = [await daemon.createUser('writer'), await daemon.createUser('reader')];
const film = seededBytes('film', 3_000_000);
const oidOf = (bytes) => createHash('sha256').update(bytes).digest('hex');
const onDisk = (root, oid) => existsSync(join(root, 'lfs/objects', oid.slice(0, 2), oid.slice(2, 4), oid));

async function checkout(url, env = {}) {
  const dir = tempFolder();
  await git(dir, 'init', '-qb', 'main');
  await git(dir, 'lfs', 'install', '--local');
  await git(dir, 'remote', 'add', 'origin', url);
  if (await run('git', ['ls-remote', 'origin'], { cwd: dir, env }).then(({ stdout }) => stdout))
    await run('git', ['pull', '-q', 'origin', 'main'], { cwd: dir, env });
  return dir;
}

async function commit(dir, files) {
  for (const [name, content] of Object.entries<any>(files)) writeFileSync(join(dir, name), content);
  await git(dir, 'add', '.');
  await git(dir, 'commit', '-qm', 'Add files');
}

function ask(repo, path, as, { headers = {}, ...init }: any = {}) {
  const authorization = as && { authorization: `Bearer ${as.key}` };
  return fetch(`${daemon.url}/${repo}/info/lfs/${path}`, {
    headers: { 'content-type': MEDIA, ...authorization, ...headers },
    ...init,
  });
}

async function batch(repo, operation, bytes, as) {
  const body = JSON.stringify({ operation, objects: [{ oid: oidOf(bytes), size: bytes.length }] });
  const reply = await ask(repo, 'objects/batch', as, { method: 'POST', body });
  return { status: reply.status, ...((await reply.json()) as any) };
}

await daemon.createRepo('media', 'git');
await rpc('repo.grant', { repo: 'media', user: writer.id, level: 'write' });
const relay = await startRelay(daemon);
const work = await checkout(relay.through(daemon.repoUrl('media', writer)));

test('git-lfs pushes each file once, and an anonymous clone gets them', async () => {
  await commit(work, {
    '.gitattributes': '*.big filter=lfs diff=lfs merge=lfs -text\n',
    'film.big': film,
    'notes.big': 'one\ntwo\n',
  });
  await git(work, 'push', '-q', 'origin', 'main');
  assert.ok(relay.up.bytes > film.length && relay.up.bytes < film.length + 50_000, `${relay.up.bytes}`);
  assert.ok(readFileSync(join(await checkout(daemon.repoUrl('media', null)), 'film.big')).equals(film));
  assert.ok((await rpc('quota.get', { repo: 'media' })).usedBytes > film.length);
});

test('the browser shows the content and not the pointer, and edits neither', async () => {
  const { items } = await rpc('file.list', { repo: 'media' });
  assert.deepEqual(
    items.map(({ path, isLarge, size }) => isLarge && [path, size]),
    [false, ['film.big', film.length], ['notes.big', 8]],
  );
  const at = { repo: 'media', rev: 'main', path: 'notes.big' };
  assert.equal((await rpc('file.get', at)).content.lines.length, 2);
  assert.ok(
    film.equals(Buffer.from(await (await fetch(`${daemon.url}/media/rawfile/main/film.big`)).arrayBuffer())),
  );
  await refused(rpc('file.open', at), 'invalid_input', /cannot be changed online/);
  await refused(rpc('file.blame', at), 'invalid_input', /only the hash/);
});

test('a download goes on from any byte', async () => {
  const range = (text) => ask('media', `objects/${oidOf(film)}`, null, { headers: { range: text } });
  const rest = await range('bytes=2999000-');
  assert.deepEqual([rest.status, rest.headers.get('content-range')], [206, 'bytes 2999000-2999999/3000000']);
  assert.ok(film.subarray(2_999_000).equals(Buffer.from(await rest.arrayBuffer())));
  assert.equal((await range('bytes=3000000-')).status, 416);
  const bound = fc.option(fc.nat(30), { nil: '' });
  fc.assert(
    fc.property(bound, bound, fc.nat(20), (from, to, size) => {
      const found = rangeOf(`bytes=${from}-${to}`, size);
      return !Array.isArray(found) || (found[0] >= 0 && found[0] <= found[1] && found[1] < size);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('an object is within reach only through a repository that holds it, and only for those who may', async () => {
  await daemon.createRepo('secret', 'git', { private: true });
  const plan = Buffer.from('the plan');
  const { href, header } = (await batch('secret', 'upload', plan, admin)).objects[0].actions.upload;
  const wrong = await fetch(href, { method: 'PUT', headers: header, body: 'the plot' });
  assert.match(`${wrong.status} ${await wrong.text()}`, /^400 .*does not match its hash/);
  assert.deepEqual(
    readdirSync(daemon.repoPath('secret')).filter((name) => /lfs|upload/.test(name)),
    [],
  );
  assert.equal((await fetch(href, { method: 'PUT', headers: header, body: plan })).status, 200);

  const object = `objects/${oidOf(plan)}`;
  const statuses = await Promise.all([
    ask('secret', object, null),
    ask('secret', object, reader),
    ask('media', object, admin),
    ask('media', object, reader, { method: 'PUT', body: plan }),
    ask('media', object, null, { method: 'PUT', body: plan, headers: header }),
    ask('secret', object, null, {
      headers: { Authorization: header.Authorization.replace('upload', 'download') },
    }),
    batch('media', 'upload', plan, reader),
  ]);
  assert.deepEqual(
    statuses.map(({ status }) => status),
    [401, 404, 404, 403, 403, 401, 403],
  );
  assert.equal((await batch('media', 'download', plan, admin)).objects[0].error.code, 404);
  const reading = (await batch('secret', 'download', plan, admin)).objects[0].actions.download;
  assert.equal((await fetch(href, { method: 'PUT', headers: reading.header, body: plan })).status, 403);

  const objects = Array(10_001).fill({ oid: oidOf(plan), size: 1 });
  const body = JSON.stringify({ operation: 'download', objects });
  const tooMany = await ask('secret', 'objects/batch', admin, { method: 'POST', body });
  assert.match(`${tooMany.status} ${await tooMany.text()}`, /^400 .*objects: .*10000/);
});

test('a quota refuses files before they are sent', async () => {
  const dir = await checkout(daemon.repoUrl('media'));
  await rpc('quota.set', { repo: 'media', bytes: 4_000_000 });
  await commit(dir, { 'sequel.big': seededBytes('sequel', 2_000_000) });
  await fails(tryGit(dir, 'push', 'origin', 'main'), /has no room for this push/);
  await rpc('quota.set', { repo: 'media', bytes: null });
});

test("a lock stops others' pushes, and only its holder or an admin lifts it", async () => {
  const boss = await checkout(daemon.repoUrl('media'));
  await git(boss, 'lfs', 'lock', 'notes.big');
  await fails(tryGit(work, 'lfs', 'lock', 'notes.big'), /locked by admin/);
  await fails(tryGit(work, 'lfs', 'unlock', '--force', 'notes.big'), /an admin of the repository/);
  await commit(work, { 'notes.big': 'three\n' });
  await fails(tryGit(work, '-c', 'lfs.locksverify=true', 'push', 'origin', 'main'), /notes.big - admin/);
  await git(boss, 'lfs', 'unlock', 'notes.big');
  await git(work, 'lfs', 'lock', 'notes.big');
  await git(work, '-c', 'lfs.locksverify=true', 'push', '-q', 'origin', 'main');
  assert.match(await git(boss, 'lfs', 'locks'), /^notes.big\s+writer/);
  await git(boss, 'lfs', 'unlock', '--force', 'notes.big');
  assert.equal(await git(boss, 'lfs', 'locks'), '');
});

test('a fork has the files, takes more over SSH, and a merge brings only its own back', async () => {
  await jobEnded(daemon, (await rpc('repo.fork', { repo: 'media', name: 'cut', private: true })).jobId);
  const ssh = await sshClient(daemon);
  const dir = await checkout(ssh.url('cut'), ssh.env);
  assert.ok(readFileSync(join(dir, 'film.big')).equals(film));
  await commit(dir, { 'trailer.big': 'for all' });
  await git(dir, 'switch', '-qc', 'private');
  await commit(dir, { 'outtake.big': 'for nobody' });
  await ssh.git(dir, 'push', '-q', 'origin', 'main', 'private');
  const { id } = await rpc('pullRequest.create', {
    repo: 'media',
    base: 'main',
    otherRepo: 'cut',
    head: 'main',
  });
  const { head, targetHead } = await rpc('pullRequest.checkMerge', { repo: 'media', id });
  await rpc('pullRequest.merge', { repo: 'media', id, head, targetHead });
  assert.deepEqual(
    ['for all', 'for nobody'].map((text) => onDisk(daemon.repoPath('media'), oidOf(text))),
    [true, false],
  );
});

test('a backup holds the files', async () => {
  const [backups, restored] = [join(tempFolder(), 'backups'), join(tempFolder(), 'data')];
  await command('backup', '--data', daemon.dataDir, backups);
  await command('restore', backups, '--data', restored);
  assert.ok(onDisk(join(restored, 'repos/media'), oidOf(film)));
});
