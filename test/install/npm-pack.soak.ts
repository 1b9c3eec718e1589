import { join } from 'node:path';
import { test } from 'node:test';
import { freshClone, installAndPush, npm } from './support.ts';

test('installed outside the checkout from `npm pack`, it takes pushes', async () => {
  const source = await freshClone();
  const [{ filename }] = JSON.parse((await npm(source, 'pack', '--json')).stdout);
  await installAndPush(source, join(source, filename));
});
