import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { listFiles, seededBytes, tempFolder } from '../../../support/fixtures.ts';
import { refused } from '../../../support/refusal.ts';
import { git, hg } from '../../../support/run.ts';
import { commit, localRepo } from '../../backends/git/support.ts';
import * as mercurial from '../../backends/hg/support.ts';
import { fork, openRequest } from '../../features/team/review/support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
await daemon.createUser('other');
const film = seededBytes('film', 5_000_000);

const systems = {
  git: {
    digest: hash('sha256', film),
    async seed(url) {
      const dir = await localRepo({ '.gitattributes': '*.big filter=lfs diff=lfs merge=lfs -text\n' });
      await git(dir, 'lfs', 'install', '--local');
      await git(dir, 'push', url, 'main');
      return dir;
    },
    async pushFilm(dir, url) {
      await commit(dir, { 'film.big': film });
      await git(dir, 'push', url, 'main');
    },
  },
  hg: {
    digest: hash('sha1', film),
    async seed(url) {
      const dir = await mercurial.localRepo();
      mercurial.configure(dir, `[extensions]\nlargefiles =\n[largefiles]\nusercache = ${tempFolder()}`);
      await hg(dir, 'push', url);
      return dir;
    },
    async pushFilm(dir, url) {
      writeFileSync(join(dir, 'film.big'), film);
      await hg(dir, 'add', '--large');
      await hg(dir, 'commit', '-m', 'Add a film');
      await hg(dir, 'push', url);
    },
  },
};

/** A repository and its fork, of which `ahead` has one more commit, with a large file. */
async function pair(type, name, ahead: 'origin' | 'fork') {
  const names = { origin: `${type}-${name}`, fork: `${type}-${name}-fork` };
  const dir = await systems[type].seed(await daemon.createRepo(names.origin, type));
  await fork(daemon, names.origin, names.fork, admin);
  await systems[type].pushFilm(dir, daemon.repoUrl(names[ahead]));
  return names;
}

async function assertArrivesOnlyWithItsCommit(type, repo, bring: () => Promise<unknown>) {
  // A pull request keeps a link of its own.
  const isFilm = (path) => path.endsWith(systems[type].digest) && !path.includes('faliro-review');
  const hasFilm = () => listFiles(daemon.repoPath(repo)).some(isFilm);

  const { id } = await rpc('protection.create', { repo, pattern: '*', pushers: { users: ['other'] } });
  await assert.rejects(bring(), /protected/);
  await rpc('protection.delete', { repo, id });
  assert.equal(hasFilm(), false);

  await rpc('quota.set', { repo, bytes: 1_000_000 });
  await refused(bring(), 'limit_exceeded', /quota/);
  assert.equal(hasFilm(), false);

  await rpc('quota.set', { repo, bytes: 10_000_000 });
  await bring();
  assert.equal(hasFilm(), true);
  assert.ok((await rpc('quota.get', { repo })).usedBytes > film.length);
}

test("git: a merge brings a fork's LFS file with its commit or not at all", async () => {
  const { origin: repo, fork: otherRepo } = await pair('git', 'merge', 'fork');
  const request = await openRequest(daemon, { repo, base: 'main', otherRepo, head: 'main' });
  const { head, targetHead } = await request.call('checkMerge');
  await assertArrivesOnlyWithItsCommit('git', repo, () => request.call('merge', { head, targetHead }));
});

for (const type of Object.keys(systems)) {
  test(`${type}: a pull brings the origin's large file with its commit or not at all`, async () => {
    const { origin, fork: repo } = await pair(type, 'pull', 'origin');
    await assertArrivesOnlyWithItsCommit(type, repo, () => rpc('repo.pull', { repo }));

    const setQuota = (bytes) => rpc('site.updateSettings', { values: { default_repo_quota: bytes } });
    await setQuota(1_000_000);
    await refused(rpc('repo.fork', { repo: origin, name: `${repo}-too-large` }), 'limit_exceeded', /quota/);
    await setQuota(0);
  });
}
