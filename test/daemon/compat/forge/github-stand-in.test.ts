import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { attempt } from '../../../support/run.ts';

test("the stand-in has only routes, parameters and fields of GitHub's API description", async () => {
  const file = fileURLToPath(import.meta.resolve('./github-stand-in.ts'));
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  const { code, output } = await attempt('node_modules/.bin/tsc', ['--ignoreConfig', ...flags, file]);
  assert.deepEqual([code, output], [0, '']);
});
