// Each operation prepares a trial under a new name: `run` resolves with whether the work was acknowledged, and
// `isDone` tells a whole result from an absent one, and throws at anything between.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seededBytes, tempFolder } from '../support/fixtures.ts';
import { git, hg, tryGit, tryHg } from '../support/run.ts';
import { serveProgram } from '../daemon/features/changing/remotes/support.ts';
import { type Site, startSite } from './site.ts';

const [gitLocal, hgLocal] = [tempFolder(), tempFolder()];
await git(gitLocal, 'init', '-qb', 'main');
await hg(hgLocal, 'init');
for (const name of ['first', 'second']) {
  for (const dir of [gitLocal, hgLocal]) {
    writeFileSync(join(dir, 'text'), name);
    writeFileSync(join(dir, name), seededBytes(name, 200_000));
  }
  await git(gitLocal, 'add', '.');
  await git(gitLocal, 'commit', '-qm', name);
  await git(gitLocal, 'tag', name);
  await hg(hgLocal, 'commit', '-qAm', name);
}
await git(gitLocal, 'branch', 'topic/one');
await hg(hgLocal, 'bookmark', '--inactive', 'mark');

const systems = {
  git: {
    local: gitLocal,
    pushFirst: (url) => git(gitLocal, 'push', url, 'first:refs/heads/main', 'first'),
    pushRest: (url) => tryGit(gitLocal, 'push', '--atomic', url, 'main', 'topic/one', 'second'),
    state: (path) => git(path, 'for-each-ref', '--format=%(refname) %(objectname)'),
  },
  hg: {
    local: hgLocal,
    pushFirst: (url) => hg(hgLocal, 'push', '-r0', url),
    pushRest: (url) => tryHg(hgLocal, 'push', '-B', 'mark', url),
    state: (path) => hg(path, 'log', '-T{node} {bookmarks}\n'),
  },
};
const gitDaemon = await serveProgram('git', ['daemon', '--inetd', '--export-all', `--base-path=${gitLocal}`]);

const succeeds = (call: Promise<unknown>) =>
  call.then(
    () => true,
    () => false,
  );

async function filled(site: Site, type: string, name: string) {
  const url = await site.daemon.createRepo(name, type);
  await systems[type].pushFirst(url);
  await systems[type].pushRest(url);
  return url;
}

/** Whether the repository is served, in which case it has the whole history; if not, it has no folder. */
async function isWhole(site: Site, type: string, name: string) {
  const isKnown = (await site.rpc('repo.list')).items.some((repo) => repo.name === name);
  const path = site.daemon.repoPath(name);
  assert.equal(existsSync(path), isKnown, `the store and the disk disagree on ${name}`);
  if (isKnown) assert.equal(await systems[type].state(path), await systems[type].state(systems[type].local));
  return isKnown;
}

const push = (type: string) => async (site: Site, name: string) => {
  const { pushFirst, pushRest, state, local } = systems[type];
  await pushFirst(await site.daemon.createRepo(name, type));
  const [before, after] = [await state(site.daemon.repoPath(name)), await state(local)];
  return {
    run: async () => (await pushRest(site.daemon.repoUrl(name))).code === 0,
    async isDone() {
      const now = await state(site.daemon.repoPath(name));
      assert.ok(now === before || now === after, `half a push:\n${now}`);
      return now === after;
    },
  };
};

const rename = async (site: Site, name: string) => {
  await filled(site, 'git', name);
  return {
    run: () => succeeds(site.rpc('repo.rename', { repo: name, name: `${name}-new` })),
    async isDone() {
      const isMoved = await isWhole(site, 'git', `${name}-new`);
      assert.notEqual(await isWhole(site, 'git', name), isMoved);
      return isMoved;
    },
  };
};

const remove = async (site: Site, name: string) => {
  await filled(site, 'git', name);
  return {
    run: () => succeeds(site.rpc('repo.delete', { repo: name })),
    async isDone() {
      const { items } = await site.rpc('repo.listDeleted');
      const binned = items.find((repo) => repo.name === name);
      assert.notEqual(await isWhole(site, 'git', name), Boolean(binned));
      if (binned) await git(site.daemon.repoPath(binned.folder), 'fsck');
      return Boolean(binned);
    },
  };
};

const fork = (type: string) => async (site: Site, name: string) => {
  await filled(site, type, name);
  return {
    run: () => succeeds(site.rpc('repo.fork', { repo: name, name: `${name}-fork` })),
    isDone: () => isWhole(site, type, `${name}-fork`),
  };
};

const importGit = async (site: Site, name: string) => ({
  run: () => succeeds(site.rpc('repo.import', { name, type: 'git', url: `git://${gitDaemon}/.git` })),
  isDone: () => isWhole(site, 'git', name),
});

let hgRemote: Promise<string> | undefined;
const importHg = async (site: Site, name: string) => {
  const url = await (hgRemote ??= startSite().then((far) => filled(far, 'hg', 'source')));
  return {
    run: () => succeeds(site.rpc('repo.import', { name, type: 'hg', url })),
    isDone: () => isWhole(site, 'hg', name),
  };
};

export const operations = {
  'git push': push('git'),
  'hg push': push('hg'),
  rename,
  delete: remove,
  'git fork': fork('git'),
  'hg fork': fork('hg'),
  'git import': importGit,
  'hg import': importHg,
};
