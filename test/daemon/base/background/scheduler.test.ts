import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { pino } from 'pino';
import { retryAt } from '../../../../daemon/base/background/back-off.ts';
import { EventReader } from '../../../../daemon/base/background/event-reader.ts';
import { Scheduler } from '../../../../daemon/base/background/scheduler.ts';
import { SERVER_SUBJECT, THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { atEnd, until } from '../../../support/fixtures.ts';
import { openStore } from '../../../support/store.ts';

const log = pino({ enabled: false });

test('tasks run when they are due, so many at once, and a stop aborts them', async () => {
  const now = Date.now();
  const dueTimes = new Map([
    [1, now],
    [2, now + 100],
    [3, now + 100],
  ]);
  const [began, aborted] = [new Map(), []];
  const scheduler = new Scheduler(
    {
      name: 'testing',
      width: 2,
      next(isRunning) {
        const [key, dueAt] = [...dueTimes].find(([each]) => !isRunning(each)) ?? [];
        async function run(signal) {
          began.set(key, Date.now());
          await once(signal, 'abort');
          aborted.push(key);
        }
        return key && { key, dueAt, run };
      },
    },
    log,
  );
  scheduler.wake();
  assert.equal(began.size, 0);
  scheduler.start();
  await until(() => began.size === 2, 'the second task');
  await scheduler.stop();
  assert.ok(began.get(2) >= now + 100);
  assert.deepEqual(
    [[...began.keys()], aborted],
    [
      [1, 2],
      [1, 2],
    ],
  );
});

test('a task that throws pauses its queue, and runs again', async () => {
  const tries = [];
  async function run() {
    if (tries.push(Date.now()) === 1) throw new Error('disk full');
  }
  const scheduler = new Scheduler(
    { name: 'testing', next: () => (tries.length < 2 ? { dueAt: 0, run } : undefined) },
    log,
  );
  scheduler.start();
  await until(() => tries.length === 2, 'the second try');
  await scheduler.stop();
  assert.ok(tries[1] - tries[0] >= 500);
});

test('waits grow by their factor, up to the longest', (t) => {
  t.mock.method(Date, 'now', () => 0);
  const waits = [1, 2, 3, 4, 2000].map((failures) =>
    retryAt(failures, { firstMs: 10, factor: 3, longestMs: 100 }),
  );
  assert.deepEqual(waits, [10, 30, 90, 100, 100]);
});

for (const prepares of [false, true]) {
  test(`a reader that ${prepares ? 'prepares' : 'catches up'} handles each event once, in order, across restarts`, async () => {
    const store = openStore();
    const handled = store.value<number[]>('handled');
    const wanted = [];
    const record = (count: number) =>
      store.commit(THE_SERVER, (transaction) => {
        for (let index = 0; index < count; index++) {
          transaction.record(index % 7 ? 'user.signedIn' : 'user.created', SERVER_SUBJECT, {});
          if (index % 7 === 0) wanted.push(store.events.lastId);
        }
      });
    async function open() {
      const reader = new EventReader(
        { store, log },
        {
          cursor: 'testCursor',
          wants: ({ type }) => type === 'user.created',
          ...(prepares && { prepare: async ({ id }) => id }),
          handle: (transaction, { id }, prepared) =>
            handled.set(transaction, [...(handled.get() ?? []), prepared ?? id]),
        },
      );
      atEnd(() => reader.stop());
      await reader.start();
      return reader;
    }

    await record(10);
    wanted.length = 0;
    for (const count of [1, 2500, 30]) {
      const reader = await open();
      const catchUp = () =>
        prepares || store.commit(THE_SERVER, (transaction) => reader.catchUp(transaction));
      await Promise.all([record(count), catchUp(), record(count), catchUp()]);
      await reader.stop();
      await record(count);
    }
    await open();
    await until(() => handled.get().length >= wanted.length, 'the reader to catch up');
    assert.deepEqual(handled.get(), wanted);
  });
}
