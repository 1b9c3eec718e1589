import assert from 'node:assert/strict';
import { test } from 'node:test';
import { killTrial } from './kill-steps.ts';
import { startSite } from './site.ts';

const site = await startSite();

const MAIN_MOVES = /rename.*(refs\/heads\/main|reftable\/tables\.list)"/;

// The soak run tries every step of every operation. These are the most delicate.
for (const [operation, moment, step] of [
  ['git push', 'between its refs', MAIN_MOVES],
  ['hg push', 'between its changesets and its bookmarks', /rename.*\.hg\/bookmarks"/],
  ['git edit', 'just after its ref has moved', MAIN_MOVES],
  ['git squash', 'just after its ref has moved', MAIN_MOVES],
  ['hg squash', 'while its clone locks the target', /symlink.*trial-\d+\/\.hg\/store\/lock"/],
] as const) {
  test(`${operation}, killed ${moment}, is whole or absent`, async () => {
    assert.ok(await killTrial(site, operation, (line) => step.test(line)));
  });
}
