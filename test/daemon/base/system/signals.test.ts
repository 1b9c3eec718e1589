import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { test } from 'node:test';
import { abortWith } from '../../../../daemon/base/system/signals.ts';

test('the first cause aborts the follower with its reason, and the others let go of it', () => {
  const [follower, first, second] = [new AbortController(), new AbortController(), new AbortController()];
  abortWith(follower, first.signal, second.signal);
  assert.equal(follower.signal.aborted, false);
  second.abort('why');
  assert.equal(follower.signal.reason, 'why');
  assert.deepEqual(getEventListeners(first.signal, 'abort'), []);
});

test('a cause that is aborted already counts at once', () => {
  const [follower, lasting] = [new AbortController(), new AbortController()];
  abortWith(follower, lasting.signal, AbortSignal.abort('early'));
  assert.equal(follower.signal.reason, 'early');
  assert.deepEqual(getEventListeners(lasting.signal, 'abort'), []);
});
