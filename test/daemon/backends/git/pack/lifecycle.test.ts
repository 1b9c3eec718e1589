import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import type { Worker } from 'node:worker_threads';
import { ByteReader } from '../../../../../daemon/base/system/byte-reader.ts';
import { GiB, MiB } from '../../../../../schemas/units.ts';
import { ifPresent } from '../../../../../workers/pack/file-io.ts';
import { listFiles, seededBytes, until } from '../../../../support/fixtures.ts';
import { copy, delta, diff, objectsIn, ofsDelta, refDelta, whole, writePack } from './pack-writer.ts';

const workers = new Set<Worker>();
process.on('worker', (worker) => {
  // On newer versions of Node, the loader of TypeScript has threads too.
  if (worker.resourceLimits?.maxYoungGenerationSizeMb === 8)
    workers.add(worker.once('exit', () => workers.delete(worker)));
});
const { Repo, TINY_MEMORY } = await import('./support.ts');

const { blob } = objectsIn('sha1');
const stored = blob(seededBytes('stored', 50_000));
const edit = blob(Buffer.concat([stored.content, Buffer.from('more')]));
const thin = writePack('sha1', [
  refDelta(stored, diff(stored, edit)),
  whole(blob(seededBytes('last', 5000))),
]);
/** It would take many minutes to hash. */
const endless = writePack('sha1', [
  whole(blob(Buffer.alloc(8 * MiB))),
  ofsDelta(0, delta(8 * MiB, 1024 * GiB, Array(128 * 1024).fill(copy(0, 8 * MiB)))),
]);

async function repoWithBase() {
  const repo = new Repo();
  await repo.addPacked(stored);
  return repo;
}

/** Spill files have no name, so only this shows them. */
const openFiles = ({ dir }: { dir: string }) =>
  readdirSync('/proc/self/fd')
    .map((fd) => ifPresent(() => readlinkSync(`/proc/self/fd/${fd}`)))
    .filter((path) => path?.startsWith(dir));
const spilling = (repo: { dir: string }) =>
  until(() => openFiles(repo).some((path) => path?.includes('spill')), 'a spill file');

function assertNothingLeft(repo: InstanceType<typeof Repo>) {
  assert.deepEqual(openFiles(repo), []);
  assert.deepEqual(listFiles(repo.quarantine), ['pack']);
}

const begun = new WeakSet();
/** Until the indexer has worked on a stalled upload. */
const stalling = (repo) => until(() => begun.has(repo), 'the first burst');

/** An upload that stops short of its end until `rest` settles. */
function stalled(repo, rest: Promise<unknown> = new Promise(() => {})) {
  async function* upload() {
    yield thin.subarray(0, -100);
    await rest;
    yield thin.subarray(-100);
  }
  return { source: new ByteReader(upload()), memoryBytes: TINY_MEMORY, onProgress: () => begun.add(repo) };
}

test('a finished pack is read-only, its progress was told, and no file stays open', async () => {
  const repo = await repoWithBase();
  const reports: unknown[][] = [];
  const onProgress = (...report: unknown[]) => reports.push(report);
  const { packName } = await repo.index(thin, { memoryBytes: TINY_MEMORY, tips: [edit], onProgress });
  assert.deepEqual(reports.slice(-3), [
    ['resolving', 2, 2],
    ['checking', 0, 1],
    ['checking', 1, 1],
  ]);
  for (const ending of ['pack', 'idx']) {
    assert.equal(statSync(join(repo.quarantine, 'pack', `${packName}.${ending}`)).mode & 0o222, 0);
  }
  assert.deepEqual(openFiles(repo), []);
});

test('a refused pack leaves nothing', async () => {
  const repo = await repoWithBase();
  await assert.rejects(repo.index(thin.subarray(0, -1), { memoryBytes: TINY_MEMORY }), /cut short/);
  assertNothingLeft(repo);
});

test('a client that leaves fails its push with the same error', async () => {
  const repo = await repoWithBase();
  const leaving = stalling(repo).then(() => Promise.reject(new Error('the client left')));
  await assert.rejects(repo.index(thin, stalled(repo, leaving)), /the client left/);
  assertNothingLeft(repo);
});

test('stalled and endless pushes hold up no other, and can be cancelled', async () => {
  const cancel = new AbortController();
  const { signal } = cancel;
  const repos = await Promise.all(Array.from({ length: workers.size + 1 }, repoWithBase));
  const pushes = repos.map((repo, number) =>
    assert.rejects(repo.index(endless, { signal, ...(number > 0 && stalled(repo)) }), /enough/),
  );
  await Promise.all([spilling(repos[0]), ...repos.slice(1).map(stalling)]);
  await (await repoWithBase()).indexLikeGit(thin);
  cancel.abort(new Error('enough'));
  await Promise.all(pushes);
  repos.forEach(assertNothingLeft);
});

test('a push can be cancelled while it is checked', async () => {
  const late = await repoWithBase();
  const cancelLate = new AbortController();
  const onProgress = (phase: string) => phase === 'checking' && cancelLate.abort(new Error('enough'));
  await assert.rejects(late.index(thin, { signal: cancelLate.signal, onProgress }), /enough/);
  assertNothingLeft(late);
});

test('threads end once they are idle, but for one, and a waiting push keeps its own', async (t) => {
  const [waiting, resume] = [await repoWithBase(), new AbortController()];
  const paused = waiting.index(thin, stalled(waiting, once(resume.signal, 'abort')));
  await stalling(waiting);
  const repo = await repoWithBase();
  t.mock.timers.enable({ apis: ['setTimeout'] });
  await repo.index(thin);
  const busy = workers.size;
  t.mock.timers.tick(60_000);
  t.mock.timers.reset();
  await until(() => workers.size === 1, `${busy} threads to become one`);
  assert.ok(busy > 1 || availableParallelism() === 1);
  resume.abort();
  assert.equal((await paused).objects, 2);
  await (await repoWithBase()).indexLikeGit(thin);
});

test('workers that die, busy or waiting, fail their pushes and are replaced', async () => {
  const [busy, waiting] = [new Repo(), await repoWithBase()];
  const dead = Promise.all([spilling(busy), stalling(waiting)]).then(() =>
    Promise.all([...workers].map((worker) => worker.terminate())),
  );
  await Promise.all([
    assert.rejects(busy.index(endless), /exited/),
    assert.rejects(waiting.index(thin, stalled(waiting, dead)), /replaced|exited/),
  ]);
  await dead;
  [busy, waiting].forEach(assertNothingLeft);
  await (await repoWithBase()).indexLikeGit(thin);
});
