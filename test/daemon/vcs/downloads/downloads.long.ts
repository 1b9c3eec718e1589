import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { MiB } from '../../../../schemas/units.ts';
import { familyOf, readProc } from '../../../faults/processes.ts';
import { type Daemon, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { METRICS_ON, metricOf } from '../../../support/metrics.ts';
import { startRelay } from '../../../support/relay.ts';
import { attempt, git, hg, run, tryGit, tryHg } from '../../../support/run.ts';
import * as gits from '../../backends/git/support.ts';
import * as hgs from '../../backends/hg/support.ts';
import { SSH_ON, sshClient } from '../../features/changing/ssh/support.ts';

/** More than the kernel's buffers take. */
const large = seededBytes('large', 16 * MiB);
const locals = { git: await gits.localRepo({ large }), hg: await hgs.localRepo({ large }) };
const NARROW = { git_max_downloads: 1, hg_max_downloads: 1, max_archives: 1, clone_cache_size: 0 };

async function startSite(settings: object) {
  const daemon = await startDaemon({ ...METRICS_ON, ...NARROW, ...settings });
  await git(locals.git, 'push', await daemon.createRepo('git', 'git', { enableDownloads: true }), 'main');
  await hg(locals.hg, 'push', await daemon.createRepo('hg', 'hg', { enableDownloads: true }));
  return daemon;
}

async function download(url: string, check: (bytes: Buffer) => Promise<Buffer>) {
  const response = await fetch(url);
  const bytes = Buffer.from(await response.arrayBuffer());
  if (!response.ok) return { code: response.status, output: String(bytes) };
  return { code: (await check(bytes)).equals(large) ? 0 : 1, output: '' };
}
const untar = async (input: Buffer) => (await run('tar', ['-xO', '--wildcards', '*/large'], { input })).bytes;

/** Each kind of download, anonymous, from the server at `url`. */
const kinds = {
  git: (url: string) => tryGit(tempFolder(), 'clone', '--bare', `${url}git`, '.'),
  hg: (url: string) => tryHg(tempFolder(), 'clone', '--noupdate', `${url}hg`, '.'),
  archive: (url: string) => download(`${url}hg/archive/tip.tar`, untar),
  raw: (url: string) => download(`${url}git/rawfile/main/large`, async (bytes) => bytes),
};

/** Starts downloads whose clients stop reading. The result lets them go on, and checks that they end well. */
async function stall(daemon: Daemon, names: (keyof typeof kinds)[]) {
  const stalled = await Promise.all(
    names.map(async (name) => {
      const relay = await startRelay(daemon);
      const { reached, release } = relay.down.stallAfter(100_000);
      const result = kinds[name](relay.through(`${daemon.url}/`));
      await reached;
      return { release, result };
    }),
  );
  return async () => {
    for (const { release } of stalled) release();
    for (const { result } of stalled) assert.equal((await result).code, 0, (await result).output);
  };
}

const gauge = (daemon: Daemon, name: string, value: number) =>
  until(async () => (await metricOf(daemon, name)) === value, `${name} to be ${value}`);
const errorsOf = (daemon: Daemon) => daemon.log().filter(({ level }) => level === 'error');

const [spooling, full, few] = [
  await startSite({}),
  await startSite({ ...SSH_ON, download_spool_size: 0 }),
  await startSite({ max_downloads: 4 }),
];

describe('downloads', { concurrency: true }, () => {
  test('slow readers are served from spools, and hold no process and no place', async () => {
    const names = Object.keys(kinds) as (keyof typeof kinds)[];
    const finish = await stall(spooling, [...names, ...names, ...names, ...names]);
    for (const name of names) assert.equal((await kinds[name](`${spooling.url}/`)).code, 0);
    const isMaking = (pid: number) => /upload-pack|pack-objects/.test(readProc(pid, 'cmdline'));
    await until(() => !familyOf(spooling.pid).some(isMaking), 'git to end');
    assert.equal(await metricOf(spooling, 'downloads_open'), 16);
    assert.ok((await metricOf(spooling, 'download_spool_bytes')) > 16 * 4 * MiB);
    await finish();
    await gauge(spooling, 'downloads_open', 0);
    assert.deepEqual([await metricOf(spooling, 'download_spool_bytes'), errorsOf(spooling)], [0, []]);
  });

  test('without room to spool, a few programs wait for their readers; further clients are told to wait', async () => {
    const ssh = await sshClient(full);
    const finish = await stall(full, ['git', 'git', 'git', 'hg', 'hg', 'hg']);
    const copies = Array.from({ length: 7 }, tempFolder);
    const leaving = attempt('timeout', ['3', 'git', 'clone', full.repoUrl('git'), tempFolder()]);
    const waiting = [
      tryGit(copies[0], 'clone', full.repoUrl('git'), '.'),
      tryGit(copies[1], 'clone', '--depth=1', full.repoUrl('git'), '.'),
      tryGit(copies[2], '-c', 'protocol.version=0', 'clone', full.repoUrl('git'), '.'),
      ssh.tryGit(copies[3], 'clone', ssh.url('git'), '.'),
      ssh.tryGit(copies[4], '-c', 'protocol.version=0', 'clone', ssh.url('git'), '.'),
      tryHg(copies[5], 'clone', full.repoUrl('hg'), '.'),
      ssh.tryHg(copies[6], 'clone', ssh.url('hg'), '.'),
    ];
    await leaving;
    await gauge(full, 'downloads_waiting', waiting.length);
    // Long enough for the notice, and for a keep-alive after it.
    await sleep(4500);
    assert.match(await git('.', 'ls-remote', full.repoUrl('git')), /refs\/heads\/main/);
    await finish();
    for (const [index, { code, output }] of (await Promise.all(waiting)).entries()) {
      assert.match(
        output,
        /Waiting for other downloads \(server setting (git|hg)_max_downloads\)/,
        `client ${index}`,
      );
      assert.equal(code, 0, output);
      await run('cmp', ['-', `${copies[index]}/large`], { input: large });
    }
    assert.deepEqual(errorsOf(full), []);
  });

  test('past max_downloads the refusal names it, and one caller leaves room for another', async () => {
    const finish = await stall(few, ['git', 'hg', 'archive']);
    for (const start of Object.values(kinds)) {
      const { code, output } = await start(`${few.url}/`);
      assert.match(output, /you have 3 downloads open; .*max_downloads/);
      assert.notEqual(code, 0);
    }
    const response = await fetch(
      `${few.url}/git/archive/main.zip?api_key=${(await few.createUser('other')).key}`,
    );
    assert.ok((await response.arrayBuffer()).byteLength > large.length);
    await finish();
    assert.deepEqual(errorsOf(few), []);
  });
});
