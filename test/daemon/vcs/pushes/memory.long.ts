import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MiB } from '../../../../schemas/units.ts';
import { kill, readProc } from '../../../faults/processes.ts';
import { startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { METRICS_ON, metricOf } from '../../../support/metrics.ts';
import { git, hg, tryGit, tryHg } from '../../../support/run.ts';
import * as gits from '../../backends/git/support.ts';
import * as hgs from '../../backends/hg/support.ts';
import { clients, listed, newRepo, scratchFiles, stalledPush, types } from './support.ts';

// Any large push takes all that large work may have of this.
const daemon = await startDaemon({ ...METRICS_ON, push_memory: '16MiB' });
const used = () => metricOf(daemon, 'push_memory_used_bytes');
const allBack = () => until(async () => (await used()) === 0, 'all memory to come back');
/** Mercurial stores this itself, since it compresses. */
const longText = (bytes: number) =>
  seededBytes('text', bytes / 2)
    .toString('hex')
    .replace(/.{1000}/g, '$&\n');

/** A large Mercurial push that holds its memory until it is released. */
async function heldPush(local: string) {
  const flags = tempFolder();
  const hook = `touch ${flags}/held; while [ -d ${flags} -a ! -e ${flags}/go ]; do sleep 0.1; done`;
  const { url } = await hgs.serverRepo(daemon, `[hooks]\npretxnchangegroup = ${hook}`);
  const result = tryHg(local, 'push', url);
  await until(() => existsSync(join(flags, 'held')), 'the hook');
  return () => (writeFileSync(join(flags, 'go'), ''), result);
}

test('silent clients hold no memory, have their objects indexed, and keep nobody waiting', async () => {
  const stalled = await Promise.all([...types, ...types].map((type) => stalledPush(daemon, type)));
  for (const { name } of stalled) await listed(daemon, name, ({ done }) => done > 0);
  await allBack();
  for (const type of types) {
    const { url } = await newRepo(daemon, type);
    assert.doesNotMatch((await clients[type].push(url)).output, /Waiting/);
    await clients[type].assertLanded(url);
  }
  for (const push of stalled) push.release();
  for (const [index, { result, url }] of stalled.entries()) {
    assert.equal((await result).code, 0);
    await clients[types[index % 2]].assertLanded(url);
  }
});

test('large pushes wait for each other and are told, while small ones pass', async () => {
  const [holder, hgLocal] = await Promise.all([0, 1].map(() => hgs.localRepo({ text: longText(6 * MiB) })));
  const gitLocal = await gits.repoOfSize(20 * MiB);
  const release = await heldPush(holder);
  const [gitRepo, hgRepo, cancelled] = await Promise.all(
    (['git', 'hg', 'git'] as const).map((type) => newRepo(daemon, type)),
  );
  const results = [tryGit(gitLocal, 'push', gitRepo.url, 'main'), tryHg(hgLocal, 'push', hgRepo.url)];
  const inVain = tryGit(gitLocal, 'push', cancelled.url, 'main');
  const isReceived = ({ phase, bytes }) => phase === 'queued' && bytes > 20 * MiB;
  await listed(daemon, gitRepo.name, isReceived);
  await listed(daemon, hgRepo.name, ({ phase }) => phase === 'queued');
  await daemon.rpc('push.cancel', { id: (await listed(daemon, cancelled.name, isReceived)).id });
  assert.match((await inVain).output, /cancelled the push/);
  assert.deepEqual(cancelled.now(), cancelled.before);

  // Even to the repositories for which the large ones wait.
  const small = await hgs.localRepo();
  await git(await gits.localRepo(), 'push', gitRepo.url, 'main:side');
  await hg(small, 'push', hgRepo.url);
  await hg(small, 'push', (await newRepo(daemon, 'hg')).url);

  assert.equal((await release()).code, 0);
  const [ofGit, ofHg] = await Promise.all(results);
  for (const { output } of [ofGit, ofHg])
    assert.match(output, /remote: Waiting for other pushes .*push_memory/);
  assert.equal(ofGit.code, 0);
  assert.match(ofHg.output, /repository changed while pushing/);
  assert.ok((await gits.eventsOf(daemon, gitRepo.name)).some(({ data }) => data.phaseMs?.queued > 0));
  await allBack();
  assert.deepEqual(scratchFiles(daemon), []);
});

test('Mercurial edits and sends a large file piece by piece, and asks for memory before it holds one', async () => {
  const text = longText(40 * MiB);
  const local = await hgs.localRepo({ text });
  const { url, name } = await hgs.serverRepo(daemon);
  await hg(local, 'push', url);
  await hgs.commit(local, { text: `${text}\nmore` });
  await hgs.commit(local, { text: `${text}\nmost` });
  await hg(local, 'push', '--rev', '1', url);
  // One of them has held the first version, which would count in its peak.
  kill(await hgs.hgProcesses(daemon));
  await until(async () => (await hgs.hgProcesses(daemon)).length === 0, 'the processes to end');

  const release = await heldPush(await hgs.localRepo({ text: longText(6 * MiB) }));
  await hg(local, 'push', url);
  await hgs.assertSound(url, local);
  const peaks = (await hgs.hgProcesses(daemon)).map((pid) =>
    Number(/VmHWM:\s*(\d+)/.exec(readProc(pid, 'status'))?.[1] ?? 0),
  );
  assert.ok(peaks.length > 0 && peaks.every((kibibytes) => kibibytes < 128 * 1024), String(peaks));

  const diff = fetch(`${daemon.url}/${name}/changeset-diff/tip?context=0`);
  await until(() => metricOf(daemon, 'push_memory_waiters'), 'the diff to wait for memory');
  await release();
  assert.match(await (await diff).text(), /\+most/);
  await allBack();
});
