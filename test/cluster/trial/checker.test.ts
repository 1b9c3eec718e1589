import assert from 'node:assert/strict';
import { test } from 'node:test';
import { History } from './checker.ts';

test("the trial's checker finds each kind of violation, and excuses a write in doubt", async () => {
  const history = new History('sample');
  const read = (...items) => history.read('node', async () => items);
  await history.write('a', async () => {});
  await assert.rejects(history.write('b', () => Promise.reject(new Error('in doubt'))));
  await read('a');
  await history.read('node', () => history.write('c', async () => {}).then(() => ['a']));
  await read('a', 'b', 'c');
  history.assertSound();

  await read('b', 'c');
  await read('a', 'c');
  await read('a', 'b', 'c', 'd');
  await history.write('a', async () => {});
  assert.deepEqual(history.violations, [
    'node lacks a, which was acknowledged',
    'node lacks b, which was shown',
    'nobody has sent d',
    'two writers were told that they wrote a',
  ]);
  assert.throws(() => history.assertSound());
});
