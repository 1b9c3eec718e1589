import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { clients, newRepo } from './support.ts';

const original = await startDaemon();
const repos = { git: await newRepo(original, 'git'), hg: await newRepo(original, 'hg') };
await original.stop();

for (const [settings, off, on, reason] of [
  [{ hg_path: '/missing/hg' }, 'hg', 'git', /Mercurial is off.*apt install mercurial/],
  [{ hg_enabled: false }, 'hg', 'git', /Mercurial is off.*hg_enabled/],
  [{ git_enabled: false }, 'git', 'hg', /Git is off.*git_enabled/],
] as const) {
  test(`with ${JSON.stringify(settings)}, the daemon says so and serves the other system`, async () => {
    const daemon = await startDaemon(settings, { dataDir: original.dataDir });
    try {
      assert.match(daemon.output.stdout, reason);
      await assert.rejects(daemon.createRepo('new', off), reason);
      assert.equal((await daemon.rpc('repo.get', { repo: repos[off].name })).type, off);
      const refused = await clients[off].push(daemon.repoUrl(repos[off].name));
      assert.notEqual(refused.code, 0);
      assert.deepEqual(repos[off].now(), repos[off].before);
      const { code, output } = await clients[on].push((await newRepo(daemon, on)).url);
      assert.equal(code, 0, output);
    } finally {
      await daemon.stop();
    }
  });
}

test('without either system the daemon does not start', () =>
  assert.rejects(startDaemon({ git_path: '/missing/git', hg_enabled: false }), /nothing to serve/));
