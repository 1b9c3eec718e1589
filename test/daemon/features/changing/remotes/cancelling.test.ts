import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NO_PASSWORD, startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { assertNoLeftovers, serveHttp } from './support.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1' });
const { rpc } = daemon;
const [alice, bob] = [
  await daemon.createUser('alice', NO_PASSWORD),
  await daemon.createUser('bob', NO_PASSWORD),
];
let open = 0;
const silent = await serveHttp((_, response) => {
  open++;
  response.on('close', () => open--);
});
const lastJob = async (as?) => (await rpc('job.list', {}, as)).items[0];

for (const type of ['git', 'hg']) {
  test(`${type}: a cancelled import tells its caller, hangs up, and leaves its name free`, async () => {
    const waiting = refused(
      rpc('repo.import', { url: `${silent}/a`, name: type, type }, alice),
      'cancelled',
      /by `alice`/,
    );
    await until(() => open > 0, 'the request');
    const { id, canCancel } = await lastJob(alice);
    assert.equal(canCancel, true);
    await refused(rpc('job.cancel', { id }, bob), 'not_found');
    const job = await rpc('job.cancel', { id }, alice);
    assert.deepEqual([job.state, job.error, job.canCancel], ['failed', 'cancelled by `alice`', false]);
    await waiting;
    await until(() => open === 0, 'the connection to close');
    assertNoLeftovers(daemon);
    await refused(rpc('job.cancel', { id }, alice), 'conflict', /has ended/);
    await daemon.createRepo(type, type);
  });

  test(`${type}: after a cancelled pull, the next can begin`, async () => {
    for (let round = 0; round < 2; round++) {
      const { jobId } = await rpc('repo.pull', { repo: type, url: `${silent}/a`, wait: false });
      await until(() => open > 0, 'the request');
      assert.equal((await rpc('job.cancel', { id: jobId })).state, 'failed');
      await until(() => open === 0, 'the connection to close');
    }
  });
}

test('a job that waits for a place is cancelled at once', async () => {
  const ids: number[] = [];
  for (let at = 0; at < 5; at++)
    ids.push((await rpc('repo.import', { url: `${silent}/a.git`, name: `many${at}`, wait: false })).jobId);
  await until(() => open === 4, 'four requests');
  assert.equal((await lastJob()).state, 'queued');
  for (const id of ids.toReversed()) assert.equal((await rpc('job.cancel', { id })).state, 'failed');
  assert.deepEqual((await rpc('repo.list', { query: 'many' })).items, []);
  await daemon.createRepo('many4', 'git');
});
