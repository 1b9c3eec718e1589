import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { pino } from 'pino';
import { JobQueue } from '../../../../daemon/base/background/job-queue.ts';
import { Access } from '../../../../daemon/model/access/access.ts';
import { jobMethods } from '../../../../daemon/features/managing/site/job-methods.ts';
import { THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { AppError } from '../../../../schemas/errors.ts';
import { atEnd, until } from '../../../support/fixtures.ts';
import { openStore } from '../../../support/store.ts';

function openQueue(store = openStore()) {
  const queue = new JobQueue(store, pino({ enabled: false }));
  atEnd(() => queue.stop());
  const show = (id) => queue.describe(queue.records.get(id));
  return {
    store,
    queue,
    show,
    define: (name, run, options = {}) =>
      queue.define({ name, run, priority: 'normal', attempts: 1, ...options }),
    reaches: (id, state) => until(() => show(id).state === state && show(id), `job ${id} to be ${state}`),
  };
}

async function untilStopped(_, { signal }) {
  await once(signal, 'abort');
  signal.throwIfAborted();
}

test('its starter and administrators follow a job, and nobody else', async () => {
  const { queue, define, reaches } = openQueue();
  const enqueue = define('clone', (input, run) => {
    run.report('Receiving', 3, 10);
    return untilStopped(input, run);
  });
  queue.start(() => true);
  const [starter, other, admin] = [{ id: 5 }, { id: 6 }, { id: 2, admin: true }].map((user) => ({
    user: { ...user, username: `u${user.id}` },
  }));
  const id = await enqueue({ url: 'secret' }, { startedBy: starter });
  await reaches(id, 'running');

  const [get, , list] = jobMethods({ jobs: queue, access: new Access({} as any) }).map(
    ({ method, handler }) =>
      (params, caller) =>
        method.result.parse(handler(params, caller)),
  );
  const job = get({ id }, starter);
  assert.deepEqual([job.progress, job.done, job.total, job.attempt], ['Receiving', 3, 10, 1]);
  assert.doesNotMatch(JSON.stringify(job), /secret/);
  assert.deepEqual(get({ id }, admin), job);
  assert.throws(() => get({ id }, other), { code: 'not_found' });
  assert.deepEqual(
    [starter, admin, other].map((caller) => list({ limit: 9 }, caller).items),
    [[job], [job], []],
  );
});

test('a failed job is tried again later, up to its limit, and a bug shows only an id', async () => {
  const { queue, define, reaches, show } = openQueue();
  const tries = [];
  const flaky = define(
    'flaky',
    async (_, { attempt }) => {
      tries.push(Date.now());
      if (attempt === 1) throw new AppError('remote_failed', 'no answer');
    },
    { attempts: 3 },
  );
  const broken = define('broken', () => Promise.reject(new Error('a path on the server')), { attempts: 2 });
  queue.start(() => true);
  const ids = [await flaky(null), await broken(null)];
  assert.equal(await until(() => show(ids[0]).error, 'the first try to fail'), 'no answer');
  const [done, failed] = [await reaches(ids[0], 'done'), await reaches(ids[1], 'failed')];
  assert.deepEqual([done.attempt, done.error, failed.attempt], [2, null, 2]);
  assert.match(failed.error, /^internal error; .* under id \w+$/);
  assert.ok(tries[1] - tries[0] >= 2000);
});

test('a job that was running or waiting at a stop runs after the next start', async () => {
  const before = openQueue();
  const enqueue = before.define('slow', untilStopped);
  before.queue.start(() => true);
  const ids = await Promise.all([1, 2, 3, 4, 5].map((input) => enqueue(input)));
  await before.reaches(ids[3], 'running');
  assert.equal(before.show(ids[4]).state, 'queued');
  // Other kinds do not wait behind these.
  await before.reaches(await before.define('quick', async () => {})(null), 'done');
  await before.queue.stop();

  const after = openQueue(before.store);
  const inputs = [];
  after.define('slow', async (input) => void inputs.push(input));
  after.queue.start(() => true);
  for (const id of ids) await after.reaches(id, 'done');
  assert.deepEqual(inputs, [1, 2, 3, 4, 5]);
});

const byInput = { priority: 'low', keyOf: ({ key }) => key, bytesOf: ({ bytes }) => bytes };

test('a small low job runs on a busy server and beside a large one, which waits for a quiet moment', async () => {
  const { queue, define, reaches, show } = openQueue();
  const [slow, quick] = [define('slow', untilStopped, byInput), define('quick', async () => {}, byInput)];
  let isQuiet = false;
  queue.start(() => isQuiet);
  const large = [await slow({ key: 1, bytes: 2 ** 40 }), await slow({ key: 2, bytes: 2 ** 40 })];
  await reaches(await quick({ key: 3, bytes: 1 }), 'done');
  assert.equal(show(large[0]).state, 'queued');

  isQuiet = true;
  await reaches(large[0], 'running');
  const behind = await quick({ key: 1, bytes: 1 });
  await reaches(await quick({ key: 3, bytes: 2 ** 30 }), 'done');
  assert.deepEqual([show(large[1]).state, show(behind).state], ['queued', 'queued']);
});

test('a larger job gets its share of a server that is never quiet', async () => {
  const { queue, define, reaches } = openQueue();
  queue.start(() => false);
  const { createdAt, finishedAt } = await reaches(
    await define('repack', async () => {}, byInput)({ key: 1, bytes: 2 ** 25 }),
    'done',
  );
  assert.ok(finishedAt - createdAt >= 3000);
});

test('jobs of one key merge until one begins, and a later job ends their delay', async () => {
  const { queue, define, reaches } = openQueue();
  const inputs = [];
  const gather = define('gather', async ({ bytes }) => void inputs.push(bytes), {
    ...byInput,
    delayMs: 3600_000,
    merge: (waiting, added) => ({ ...waiting, bytes: waiting.bytes + added.bytes }),
  });
  const urgent = define('urgent', async () => void inputs.push('urgent'), byInput);
  queue.start(() => true);
  const ids = await Promise.all([1, 2, 1, 1].map((key, at) => gather({ key, bytes: 10 ** at })));
  assert.deepEqual(ids, [1, 2, 1, 1]);
  await reaches(await urgent({ key: 1, bytes: 0 }), 'done');
  assert.deepEqual(inputs, [1101, 'urgent']);
  assert.equal(await gather({ key: 1, bytes: 1 }), 4);
});

test('a job that belongs to an undone change is undone with it', async () => {
  const { store, queue, define } = openQueue();
  const enqueue = define('mail', async () => {});
  const undone = store.commit(THE_SERVER, (transaction) => {
    enqueue.within(transaction, null);
    throw new Error('refused');
  });
  await assert.rejects(undone, /refused/);
  assert.deepEqual(queue.records.all(), []);
});

test('a job is given up after three deaths of the server, but not for stops, and spares a bystander', async () => {
  const store = openStore();
  const [begun, abandoned] = [[], []];
  /** A queue whose jobs never end and which is never stopped has, for the store, died. */
  function boot(run) {
    const queue = new JobQueue(store, pino({ enabled: false }));
    const enqueue = queue.define({
      name: 'deadly',
      priority: 'normal',
      attempts: 1,
      run: (input, job) => (begun.push(input), run(input, job)),
      abandon: async (input) => void abandoned.push(input),
    });
    queue.start(() => true);
    return { queue, enqueue };
  }
  const hang = () => new Promise<void>(() => {});
  const hasBegun = (count) =>
    until(() => begun.length >= count, 'the jobs to begin').then(() => begun.splice(0));

  const first = boot(untilStopped);
  const ids = [await first.enqueue('killer'), await first.enqueue('bystander')];
  await hasBegun(2);
  await first.queue.stop();
  for (let stops = 0; stops < 3; stops++) {
    const { queue } = boot(untilStopped);
    await hasBegun(2);
    await queue.stop();
  }
  for (const running of [['killer', 'bystander'], ['killer', 'bystander'], ['killer']]) {
    boot(hang);
    assert.deepEqual(await hasBegun(running.length), running);
  }

  const { queue } = boot(async () => {});
  atEnd(() => queue.stop());
  await until(() => ids.every((id) => queue.records.get(id).finishedAt), 'both to end');
  const [killer, bystander] = ids.map((id) => queue.describe(queue.records.get(id)));
  assert.deepEqual(
    [killer.state, bystander.state, begun, abandoned],
    ['failed', 'done', ['bystander'], ['killer']],
  );
  assert.match(killer.error, /the server died 3 times/);
});
