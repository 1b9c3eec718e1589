// The same pushes go to Faliro and to stock `git receive-pack`. Only the words of a refusal may differ.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { git, gitIsAtLeast, tryGit } from '../../../support/run.ts';
import { commit, localRepo, serverRepo, setHook } from './support.ts';

const daemon = await startDaemon();
const local = await localRepo();
await git(local, 'branch', 'first');
await commit(local, { 'src/file': 'two\n' });
await git(local, 'switch', '--create', 'sly', 'first');
await commit(local, { '.gitmodules': '[submodule "a"]\npath = a\nurl = -x\n' });

interface Case {
  push: string[];
  config?: Record<string, string>;
  hooks?: Record<string, string>;
  hasWorkTree?: boolean;
  /** Runs on the server's folder, once that has `main` and `old` at the first commit. */
  prepare?: (path: string) => unknown;
  /** The first letter of the report on each ref, where `!` refuses. */
  flags: string;
  /** Older versions of stock git do otherwise. */
  since?: string;
  /** Newer ones do. */
  before?: string;
}

const SAY = 'echo "hook: ${0##*/} $* [$(cat)] quarantine ${GIT_QUARANTINE_PATH:+on} $GIT_PUSH_OPTION_0"';
const BACK_UP = 'git update-ref refs/backup/$(basename $1) $3';
const instead = {
  config: { 'receive.denyCurrentBranch': 'updateInstead' },
  hasWorkTree: true,
  push: ['main'],
};
const writing = (name: string) => (path: string) => writeFileSync(join(path, name), 'by hand\n');

const cases: Record<string, Case> = {
  'the hooks, in order': {
    push: ['-o', 'hello', 'main', ':old'],
    hooks: { 'pre-receive': SAY, 'post-receive': SAY },
    flags: ' -',
  },
  'the arguments of update and post-update': {
    push: ['main', 'main:new'],
    hooks: { update: SAY, 'post-update': SAY },
    flags: ' *',
  },
  'pre-receive declines': {
    push: ['main', 'main:new'],
    hooks: { 'pre-receive': `${SAY}; false` },
    flags: '!!',
  },
  'pre-receive may not move refs': {
    push: ['main'],
    hooks: { 'pre-receive': 'git update-ref refs/backup/x old 2>/dev/null' },
    flags: '!',
  },
  'update declines one ref': {
    push: ['main', 'main:new'],
    hooks: { update: '[ $1 != refs/heads/new ]', 'post-receive': SAY },
    flags: ' !',
  },
  'update declines one ref of an atomic push': {
    push: ['--atomic', 'main', 'main:new'],
    hooks: { update: `${SAY}; false` },
    flags: '!!',
  },
  'update makes a ref': { push: ['main'], hooks: { update: BACK_UP }, flags: ' ' },
  'update makes a ref, and declines': { push: ['main'], hooks: { update: `${BACK_UP}; false` }, flags: '!' },
  'a hook from the configuration': {
    push: ['main'],
    config: { 'hook.gate.event': 'update', 'hook.gate.command': 'f() { echo "hook: gate $1"; false; }; f' },
    hooks: { update: SAY },
    flags: '!',
    since: '2.54',
  },
  'a ref below another': { push: ['main', 'main:refs/heads/old/a'], flags: ' !' },
  'a ref below another of the same push': {
    push: ['main:refs/heads/a', 'main:refs/heads/a/b'],
    before: '2.40',
    flags: '!*',
  },
  'a ref below another, in an atomic push': {
    push: ['--atomic', 'main', 'main:refs/heads/old/a'],
    flags: '!!',
  },
  denyDeletes: { push: ['main', ':old'], config: { 'receive.denyDeletes': 'true' }, flags: ' !' },
  denyNonFastForwards: {
    push: ['+sly:main', 'sly:old'],
    config: { 'receive.denyNonFastForwards': 'true' },
    prepare: (path) => git(path, 'fetch', local, 'main:main'),
    flags: ' !',
  },
  'deleting the default branch': { push: [':main'], flags: '!' },
  'a hidden ref': {
    push: ['main', 'main:refs/heads/inner/a'],
    config: { 'receive.hideRefs': 'refs/heads/inner' },
    flags: ' !',
  },
  'making refs/stash': { push: ['main:refs/stash'], flags: '!' },
  'deleting refs/stash': {
    push: [':refs/stash'],
    prepare: (path) => git(path, 'update-ref', 'refs/stash', 'old'),
    // Older clients do not see such a ref.
    flags: gitIsAtLeast('2.41') ? '-' : '!',
  },
  'a symbolic ref': {
    push: ['main:alias'],
    prepare: (path) => git(path, 'symbolic-ref', 'refs/heads/alias', 'refs/heads/old'),
    flags: ' ',
  },
  'a sly submodule': { push: ['sly'], flags: '*' },
  'a sly submodule, with fsckObjects': {
    push: ['sly'],
    config: { 'receive.fsckObjects': 'true' },
    flags: '!',
  },
  'sound objects, with fsckObjects': {
    push: ['main'],
    config: { 'transfer.fsckObjects': 'true' },
    flags: ' ',
  },
  'a sly submodule that fsck is told to pass': {
    push: ['sly'],
    config: { 'receive.fsckObjects': 'true', 'receive.fsck.gitmodulesUrl': 'ignore' },
    flags: '*',
  },
  'a branch that is checked out': { push: ['main', 'main:old'], hasWorkTree: true, flags: ' !' },
  updateInstead: { ...instead, flags: ' ' },
  'updateInstead, with a changed file': { ...instead, prepare: writing('src/file'), flags: '!' },
  'updateInstead, with a file in the way': {
    ...instead,
    push: ['sly:main'],
    prepare: writing('.gitmodules'),
    flags: '!',
  },
  'updateInstead, with push-to-checkout': {
    ...instead,
    hooks: { 'push-to-checkout': 'git update-ref refs/noted/x $1' },
    flags: ' ',
  },
  'updateInstead, which push-to-checkout declines': {
    ...instead,
    hooks: { 'push-to-checkout': 'false' },
    flags: '!',
  },
};

async function outcomeOf(
  url: string,
  path: string,
  { push, config = {}, hooks = {}, hasWorkTree, prepare }: Case,
) {
  rmSync(path, { recursive: true });
  const options = [hasWorkTree ? '--no-local' : '--bare', '--single-branch', '--branch=first', '--no-local'];
  await git(local, 'clone', ...options, '.', path);
  await git(path, 'branch', '--move', 'first', 'main');
  await git(path, 'branch', 'old');
  for (const entry of Object.entries({ ...config, 'receive.advertisePushOptions': 'true' }))
    await git(path, 'config', ...entry);
  for (const [name, script] of Object.entries(hooks))
    setHook(hasWorkTree ? join(path, '.git') : path, name, script);
  await prepare?.(path);

  const { code, stdout, stderr } = await tryGit(local, 'push', '--porcelain', url, ...push);
  await git(path, 'fsck', '--connectivity-only');
  const file = join(path, 'src/file');
  return {
    succeeds: code === 0,
    report: Array.from(stdout.matchAll(/^.\t\S+/gm), ([start]) => start).sort(),
    said: Array.from(stderr.matchAll(/^remote: (hook: .*?|\w{40,} .*?) *$/gm), ([, line]) => line),
    refs: await git(path, 'for-each-ref', '--format=%(refname) %(objectname) %(symref)'),
    checkedOut: existsSync(file) && readFileSync(file, 'utf8'),
  };
}

for (const [name, wanted] of Object.entries(cases)) {
  test(name, async () => {
    const [{ url, path }, stock] = [await serverRepo(daemon), tempFolder()];
    const hasPeer = gitIsAtLeast(wanted.since ?? '0') && !gitIsAtLeast(wanted.before ?? '999');
    const [ours, theirs] = await Promise.all([
      outcomeOf(url, path, wanted),
      hasPeer && outcomeOf(stock, stock, wanted),
    ]);
    assert.equal(ours.report.map(([flag]) => flag).join(''), wanted.flags);
    if (theirs) assert.deepEqual(ours, theirs);
  });
}

test('reference-transaction declines: no ref moves, and its words reach the pusher', async () => {
  const [{ url, path }, stock] = [await serverRepo(daemon), tempFolder()];
  await git(stock, 'init', '--bare');
  for (const [target, folder] of [
    [url, path],
    [stock, stock],
  ]) {
    setHook(folder, 'reference-transaction', '[ $1 != prepared ] || { echo frozen until Monday; false; }');
    const { code, output } = await tryGit(local, 'push', target, 'main', 'first');
    assert.notEqual(code, 0);
    assert.match(output, /frozen until Monday/);
    assert.equal(await git(folder, 'for-each-ref'), '');
  }
});
