import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { run } from '../support/run.ts';

for (const name of ['faliro.service', 'faliro-worker.service']) {
  const unit = fileURLToPath(new URL(`../../systemd/${name}`, import.meta.url));

  test(`systemd finds no fault in ${name}, and rates its exposure at 2.0 of 10 or less`, async () => {
    // It passes a misspelt key with only a remark.
    const { output } = await run('systemd-analyze', ['verify', unit]);
    assert.doesNotMatch(output, /faliro/);
    await run('systemd-analyze', ['security', '--offline=true', '--threshold=20', unit]);
  });
}
