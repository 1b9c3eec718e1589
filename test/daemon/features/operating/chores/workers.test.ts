import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fromQueue } from '../../../../../daemon/features/operating/chores/queue-format.ts';
import { loadSettings } from '../../../../../daemon/base/config/load-settings.ts';
import { faliro, startDaemon } from '../../../../support/daemon.ts';
import { atEnd, tempFolder, until } from '../../../../support/fixtures.ts';
import { startRedis } from '../../../../support/redis.ts';
import { jobEnded, tipOf, verify, workingCopy } from '../../changing/remotes/support.ts';
import { command } from '../upkeep/support.ts';

let redis = await startRedis();
const daemon = await startDaemon({ redis_url: redis.url, worker_timeout: '3s' });
const folder = tempFolder();
for (const type of ['git', 'hg'])
  await (await workingCopy(type, await daemon.createRepo(type, type))).commit('one.txt');

// Workers see the repositories under another path, as on another machine.
symlinkSync(join(daemon.dataDir, 'repos'), join(folder, 'mounted'));
const celery = (broker) => `[app:main]\nuse_celery = true\ncelery.broker_url = ${broker}\n`;

async function startWorker(name: string, more = '', reposDir = 'mounted') {
  const ini = join(folder, `${name}.ini`);
  writeFileSync(ini, `${celery(redis.url)}repos_dir = ${reposDir}\nworker_timeout = 3s\n${more}`);
  const child = spawn(process.execPath, [faliro, 'celery-run', '-c', ini, '--', '-l', 'DEBUG']);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const exited = once(child, 'close');
  const stop = async (signal) => (child.kill(signal), (await exited)[0]);
  atEnd(() => stop('SIGKILL'));
  await until(
    () => output.includes('Waiting for chores') || assert.equal(child.exitCode, null, output),
    'a worker',
  );
  const chores = (state) =>
    [...output.matchAll(new RegExp(`"chore":"(\\w+)".*"chore ${state}"`, 'g'))].map(([, kind]) => kind);
  return { stop, chores, output: () => output };
}

const fork = async (repo, name) => (await daemon.rpc('repo.fork', { repo, name, wait: false })).jobId;

async function assertForked(jobId, type, name) {
  assert.equal((await jobEnded(daemon, jobId)).state, 'done');
  assert.equal(await tipOf(daemon, name), await tipOf(daemon, type));
  await verify(type, daemon.repoPath(name));
}

const excuses = () =>
  daemon.log().flatMap(({ msg, reason }) => (msg === 'doing chores without workers' ? [reason] : []));

test('two workers finish every job though one is killed', async () => {
  writeFileSync(join(folder, 'stuck'), '#!/bin/sh\nexec sleep 600\n', { mode: 0o755 });
  const doomed = await startWorker('doomed', `git_path = ${folder}/stuck\nhg_path = ${folder}/stuck\n`);
  const types = ['git', 'hg', 'git', 'hg'];
  const jobs = await Promise.all(types.map((type, at) => fork(type, `fork-${at}`)));
  await until(() => doomed.chores('started').length === 2, 'the first worker to be busy');
  const survivor = await startWorker('survivor');
  await doomed.stop('SIGKILL');

  for (const [at, type] of types.entries()) await assertForked(jobs[at], type, `fork-${at}`);
  assert.deepEqual(await daemon.rpc('upkeep.checkRepo', { repo: 'fork-1' }), { problems: [], remarks: [] });
  assert.equal(
    (await jobEnded(daemon, (await daemon.rpc('upkeep.tidy', { repo: 'git' })).jobId)).state,
    'done',
  );
  const done = survivor.chores('done').filter((kind) => kind !== 'checkPacks');
  assert.deepEqual(done, ['fork', 'fork', 'fork', 'fork', 'checkRepo', 'checkLargeFiles', 'tidy']);
  assert.deepEqual(readdirSync(daemon.repoPath('.faliro-staging')), []);

  await redis.kill();
  await assertForked(await fork('git', 'without-redis'), 'git', 'without-redis');
  assert.match(excuses().at(-1), /Redis does not answer/);

  redis = await startRedis(redis.port);
  await until(async () => {
    await daemon.rpc('upkeep.checkRepo', { repo: 'git', quick: true });
    return survivor.chores('done').filter((kind) => kind === 'checkRepo').length > 1;
  }, 'the worker to be used again');
  assert.equal(await survivor.stop('SIGTERM'), 0);
  assert.ok(!(survivor.output() + daemon.output.stderr).includes(redis.password));
});

test('a worker that sees no repositories raises no alarm', async () => {
  mkdirSync(join(folder, 'empty'));
  const blind = await startWorker('blind', '', 'empty');
  assert.deepEqual((await daemon.rpc('upkeep.checkRepo', { repo: 'hg' })).problems, []);
  assert.match(excuses().at(-1), /a worker does not see .*empty\/hg/);
  await blind.stop('SIGKILL');
  await assertForked(await fork('hg', 'without-workers'), 'hg', 'without-workers');
  assert.equal(excuses().at(-1), 'no worker is running');
});

test('a chore reaches nothing outside the repository folder', () => {
  assert.deepEqual(fromQueue('/r', 'tidy', { path: 'a/b', type: 'git' }), { path: '/r/a/b', type: 'git' });
  for (const path of ['../x', 'a/../../x', '/etc', ''])
    assert.throws(() => fromQueue('/r', 'tidy', { path, type: 'git' }), /cannot read the chore/);
  assert.throws(() => fromQueue('/r', 'constructor', {}), /cannot read the chore/);
});

test('another broker gets a clear message, and the embedded queue', async () => {
  const configFile = join(folder, 'amqp.ini');
  writeFileSync(configFile, celery('amqp://user:secret@localhost/host'));
  const warnings: string[] = [];
  assert.equal(
    loadSettings({ configFile, flags: {}, env: {}, warn: (text) => warnings.push(text) }).redis_url,
    '',
  );
  assert.match(warnings.join(), /line 2: use_celery has no effect, as its broker is not Redis/);
  const { code, stderr } = await command('worker', '-c', configFile);
  assert.match(`${code} ${stderr}`, /^1 [^]*a worker needs redis_url/);
});
