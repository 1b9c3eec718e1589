import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { freshClone, installAndPush } from './support.ts';

test('installed from a git URL, it takes pushes', async () => {
  const source = await freshClone();
  await installAndPush(source, `git+${pathToFileURL(source).href}`);
});
