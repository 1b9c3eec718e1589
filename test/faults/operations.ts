// Each operation prepares a trial under a new name: `run` resolves with whether the work was acknowledged, and
// `isDone` tells a whole result from an absent one, and throws at anything between.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seededBytes, tempFolder } from '../support/fixtures.ts';
import { git, hg, tryGit, tryHg } from '../support/run.ts';
import { eventsOf, serveProgram } from '../daemon/features/changing/remotes/support.ts';
import { assertReplays } from '../daemon/vcs/changes/support.ts';
import { commit, localRepo } from '../daemon/backends/hg/support.ts';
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
    main: 'main',
    pushFirst: (url) => git(gitLocal, 'push', url, 'first:refs/heads/main', 'first'),
    pushRest: (url) => tryGit(gitLocal, 'push', '--atomic', url, 'main', 'topic/one', 'second'),
    state: (path) =>
      git(path, 'for-each-ref', '--format=%(refname) %(objectname)', 'refs/heads', 'refs/tags'),
  },
  hg: {
    local: hgLocal,
    main: 'default',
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
  if (!isKnown) return false;
  assert.equal(await systems[type].state(path), await systems[type].state(systems[type].local));
  await assertReplays(site.daemon, name);
  return true;
}

/**
 * The trial of a change to an existing repository. If its refs have moved, so must its history of changes, its
 * event and its hook tell; if not, none of them.
 */
async function changeTo(
  site: Site,
  type: string,
  repo: string,
  run: () => Promise<boolean>,
  isComplete: (state: string) => boolean = () => true,
) {
  const state = () => systems[type].state(site.daemon.repoPath(repo));
  const hookLog = join(tempFolder(), 'log');
  await site.rpc('hook.create', {
    repo,
    name: 'log',
    trigger: 'afterPush',
    command: `echo ran >> ${hookLog}`,
  });
  const history = async () => ({
    changes: await assertReplays(site.daemon, repo),
    events: await eventsOf(site.daemon, repo, 'push.finished'),
  });
  const [before, earlier] = [await state(), await history()];
  return {
    run,
    async isDone() {
      const now = await state();
      assert.ok(now === before || isComplete(now), `half a change:\n${now}`);
      const { changes, events } = await history();
      const added = changes.slice(earlier.changes.length);
      assert.deepEqual(
        added.map(({ actor }) => actor?.username),
        now === before ? [] : ['admin'],
      );
      assert.deepEqual(
        events.slice(0, events.length - earlier.events.length).flatMap(({ data }) => data.number ?? []),
        added.map(({ number }) => number),
      );
      assert.equal(existsSync(hookLog), now !== before, 'whether the hook has run');
      return now !== before;
    },
  };
}

async function sameAsLocal(type: string) {
  const expected = await systems[type].state(systems[type].local);
  return (state: string) => state === expected;
}

const push = (type: string) => async (site: Site, name: string) => {
  const { pushFirst, pushRest } = systems[type];
  await pushFirst(await site.daemon.createRepo(name, type));
  const run = async () => (await pushRest(site.daemon.repoUrl(name))).code === 0;
  return changeTo(site, type, name, run, await sameAsLocal(type));
};

/** A push that makes Mercurial replace a revlog: to split its index from its data, or to part it from a fork's. */
const replacingPush = (isSplit: boolean) => async (site: Site, name: string) => {
  const local = await localRepo({ 'in/file': 'small' });
  await hg(local, 'push', await site.daemon.createRepo(name, 'hg'));
  if (!isSplit) await site.rpc('repo.fork', { repo: name, name: `${name}-fork` });
  await commit(local, { 'in/file': seededBytes(name, isSplit ? 200_000 : 100) });
  const expected = await systems.hg.state(local);
  const run = async () => (await tryHg(local, 'push', site.daemon.repoUrl(name))).code === 0;
  return changeTo(site, 'hg', name, run, (state) => state === expected);
};

/** A repository with the first commit, and a fork of it; `ahead` of the two gets the rest. */
async function forked(site: Site, type: string, name: string, ahead: string) {
  await systems[type].pushFirst(await site.daemon.createRepo(name, type));
  await site.rpc('repo.fork', { repo: name, name: `${name}-fork` });
  await systems[type].pushRest(site.daemon.repoUrl(ahead));
}

const pull = (type: string) => async (site: Site, name: string) => {
  await forked(site, type, name, name);
  const repo = `${name}-fork`;
  return changeTo(site, type, repo, () => succeeds(site.rpc('repo.pull', { repo })), await sameAsLocal(type));
};

const merge = (type: string) => async (site: Site, repo: string) => {
  const [otherRepo, { main }] = [`${repo}-fork`, systems[type]];
  await forked(site, type, repo, otherRepo);
  const { id } = await site.rpc('pullRequest.create', { repo, base: main, otherRepo, head: main });
  const { head, targetHead } = await site.rpc('pullRequest.checkMerge', { repo, id });
  const run = () => succeeds(site.rpc('pullRequest.merge', { repo, id, head, targetHead }));
  return changeTo(site, type, repo, run);
};

/** No later look at the target can tell of a squash, so the request and its source must follow from the intent. */
const squash = (type: string) => async (site: Site, repo: string) => {
  const otherRepo = `${repo}-fork`;
  await forked(site, type, repo, otherRepo);
  const [kind, name] = type === 'git' ? ['branch', 'topic/one'] : ['bookmark', 'mark'];
  const { id } = await site.rpc('pullRequest.create', { repo, otherRepo, head: name });
  const { head, targetHead } = await site.rpc('pullRequest.checkMerge', { repo, id });
  const params = { repo, id, head, targetHead, method: 'squash', deleteSource: true };
  const change = await changeTo(site, type, repo, () => succeeds(site.rpc('pullRequest.merge', params)));
  return {
    run: change.run,
    async isDone() {
      const isMerged = await change.isDone();
      const { state, iterations } = await site.rpc('pullRequest.get', { repo, id });
      const hasSource = (await site.rpc('ref.list', { repo: otherRepo, kind, query: name })).items.length > 0;
      assert.deepEqual([state, iterations.length, hasSource], [isMerged ? 'merged' : 'open', 1, !isMerged]);
      return isMerged;
    },
  };
};

const edit = (type: string) => async (site: Site, repo: string) => {
  await filled(site, type, repo);
  const { branch, parent } = await site.rpc('file.open', { repo, rev: systems[type].main });
  const run = () => succeeds(site.rpc('file.add', { repo, branch, parent, path: 'added', text: 'new\n' }));
  return changeTo(site, type, repo, run);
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
  'hg split': replacingPush(true),
  'hg unlink': replacingPush(false),
  'git pull': pull('git'),
  'hg pull': pull('hg'),
  'git merge': merge('git'),
  'hg merge': merge('hg'),
  'git squash': squash('git'),
  'hg squash': squash('hg'),
  'git edit': edit('git'),
  'hg edit': edit('hg'),
  rename,
  delete: remove,
  'git fork': fork('git'),
  'hg fork': fork('hg'),
  'git import': importGit,
  'hg import': importHg,
};
