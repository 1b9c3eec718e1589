import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, until } from '../../../../support/fixtures.ts';
import { assertNoLeftovers, jobEnded, relay, tipOf, verify, workingCopy } from './support.ts';

const types = ['git', 'hg'];
const settings = { outbound_allow: '127.0.0.1' };
const far = await startDaemon();
const link = await relay(far.url);
const urlOf = (type: string) => `${link.url.replace('//', `//admin:${admin.password}@`)}/${type}`;
const tips = {};
for (const type of types) {
  const copy = await workingCopy(type, await far.createRepo(type, type, { private: true }));
  tips[type] = await copy.commit('large', seededBytes(type, 1_000_000));
}

/** The arguments and variables of the programs that fetch for the daemon with this data folder. */
function transferProcesses(dataDir: string) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const text = ['cmdline', 'environ']
        .map((file) => readFileSync(`/proc/${pid}/${file}`, 'utf8'))
        .join('');
      return text.includes(`HOME=${dataDir}`) ? [text] : [];
    } catch {
      return [];
    }
  });
}

for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
  test(`imports and pulls that ${signal} cuts off leave nothing, and finish after a restart`, async () => {
    const first = await startDaemon(settings);
    Object.assign(link, { stalling: true, stalled: 0 });
    const jobIds: number[] = [];
    for (const type of types) {
      const url = urlOf(type);
      await first.rpc('repo.create', { name: `pulled-${type}`, type });
      jobIds.push((await first.rpc('repo.pull', { repo: `pulled-${type}`, url, wait: false })).jobId);
      jobIds.push(
        (await first.rpc('repo.import', { name: `imported-${type}`, type, url, wait: false })).jobId,
      );
    }
    await until(() => link.stalled === jobIds.length, 'all transfers to be under way');
    await until(async () => (await first.rpc('job.get', { id: jobIds[1] })).progress, 'progress');
    await assert.rejects(
      first.rpc('repo.pull', { repo: 'pulled-git', url: urlOf('git') }),
      /already being pulled/,
    );
    if (signal === 'SIGKILL')
      await assert.rejects(first.rpc('repo.delete', { repo: 'pulled-git' }), /busy with a pull/);
    const running = transferProcesses(first.dataDir);
    assert.ok(running.length >= jobIds.length);
    assert.ok(!running.join('').includes(admin.password));

    await first.stop(signal);
    await until(() => transferProcesses(first.dataDir).length === 0, 'its programs to end');
    for (const type of types) assert.ok(!existsSync(first.repoPath(`imported-${type}`)));

    link.stalling = false;
    const second = await startDaemon(settings, { dataDir: first.dataDir });
    for (const id of jobIds) assert.equal((await jobEnded(second, id)).error, null);
    for (const type of types) {
      for (const name of [`pulled-${type}`, `imported-${type}`]) {
        assert.equal(await tipOf(second, name), tips[type]);
        await verify(type, second.repoPath(name));
      }
    }
    assertNoLeftovers(second);
    await second.stop();
  });
}

test('a remote that sends too much, or falls silent, fails the import', async () => {
  const daemon = await startDaemon({ ...settings, max_request_body_size: '500k', remote_idle_timeout: '4s' });
  const importAll = (expected) =>
    Promise.all(
      types.map((type) =>
        assert.rejects(daemon.rpc('repo.import', { name: type, type, url: urlOf(type) }), expected),
      ),
    );
  link.stalling = false;
  await importAll({ code: 'limit_exceeded', setting: 'max_request_body_size' });
  await daemon.rpc('site.updateSettings', { values: { default_repo_quota: '200k' } });
  await importAll({ setting: 'default_repo_quota' });
  link.stalling = true;
  await importAll({ code: 'remote_failed', message: /fell silent|in time/ });
  assertNoLeftovers(daemon);
});
