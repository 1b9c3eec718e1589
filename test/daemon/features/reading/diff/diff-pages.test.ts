import assert from 'node:assert/strict';
import { mock, test } from 'node:test';
import { DiffPages } from '../../../../../daemon/features/reading/diff/diff-pages.ts';

test('the list of changes is made once, however long it is, and again after a failure', async () => {
  const list = Array.from({ length: 400_000 }, (_, at) => ({ after: { path: `f${1_000_000 + at}` } }));
  const changes = mock.fn(async () => list);
  changes.mock.mockImplementationOnce(() => Promise.reject(new Error('busy')));
  const pages = new DiffPages({} as any);
  const range: any = { history: { changes }, scope: '1 1', base: null, head: 'a' };
  await assert.rejects(pages.findChange(range, 'f1000000'), /busy/);
  const together = await Promise.all(['f1000000', 'f1399999'].map((path) => pages.findChange(range, path)));
  assert.deepEqual(together, [list[0], list.at(-1)]);
  assert.equal(await pages.findChange(range, 'f1000007'), list[7]);
  assert.equal(changes.mock.callCount(), 2);
});
