import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { familyOf, kill, readProc } from '../../../../faults/processes.ts';
import { startSite } from '../../../../faults/site.ts';
import { listFiles, until } from '../../../../support/fixtures.ts';
import { freePort } from '../../../../support/ports.ts';
import { git } from '../../../../support/run.ts';
import { holdAt, localRepo, serverRepo } from '../../../backends/git/support.ts';
import { workingCopy } from '../../changing/remotes/support.ts';
import { addRefs, hangingProgram } from './support.ts';

const REPACK_FILES = [
  'objects/pack/tmp_pack_AbCdEf',
  'objects/pack/.tmp-7-pack-1234.idx',
  'objects/pack/pack-1234.pack',
  'objects/pack/multi-pack-index.lock',
  'objects/bitmap-ref-tips_AbCdEf',
  'objects/info/commit-graph.lock',
];

const present = (path: string, files: string[]) => files.filter((file) => listFiles(path).includes(file));
const problemsOf = async (site, repo: string) => (await site.rpc('upkeep.checkRepo', { repo })).problems;

async function startWithRepo(settings = {}) {
  const [program, local] = [hangingProgram('git'), await localRepo()];
  const site = await startSite({ git_path: program.path, git_verify: 'never', ...settings });
  const repo = await serverRepo(site.daemon);
  await git(local, 'push', repo.url, 'main');
  return { site, program, local, ...repo };
}

describe('what upkeep and checks leave behind', { concurrency: true }, () => {
  test('a start clears what a killed repack and pack-refs left, and nothing that was there before', async () => {
    const { site, program, local, url, path, name } = await startWithRepo();
    const withoutIndex = 'objects/pack/pack-abcd.pack';
    writeFileSync(join(path, withoutIndex), 'can be saved');
    program.hangAt('repack', `touch ${REPACK_FILES.join(' ')}`);
    await site.rpc('upkeep.tidy', { repo: name });
    await program.reached();
    const refLocks = ['refs/heads/many-7.lock', 'packed-refs.lock'];
    program.hangAt('pack-refs', `touch ${refLocks.join(' ')}`);
    await addRefs(local, 'heads', 201);
    await git(local, 'push', '--all', url);
    await until(() => existsSync(join(path, 'packed-refs.lock')), 'pack-refs');
    assert.deepEqual(await problemsOf(site, name), []);

    kill(familyOf(site.daemon.pid));
    program.hangAt('pack-refs');
    await site.restart();
    assert.deepEqual(present(path, [...REPACK_FILES, ...refLocks, withoutIndex]), [withoutIndex]);
    program.release();
    await git(local, 'push', site.daemon.repoUrl(name), ':many-7');
  });

  test('a start also clears a lock that git takes after the death of the daemon', async () => {
    const { site, program, path, name } = await startWithRepo();
    const lock = 'objects/pack/multi-pack-index.lock';
    // It misses the first signal, as a child does that git is just starting.
    program.hangAt('repack', `trap '' TERM; echo $$ >pid; while sleep 0.02; do touch ${lock}; done`);
    await site.rpc('upkeep.tidy', { repo: name });
    await until(() => existsSync(join(path, lock)), 'the lock');
    program.release();
    program.hangAt('repack');
    kill([site.daemon.pid]);
    await site.restart();
    await until(
      () => readProc(readFileSync(join(path, 'pid'), 'utf8').trim(), 'cmdline') === '',
      'git to end',
    );
    assert.deepEqual(present(path, [lock]), []);
    program.release();
  });

  test('with workers, a start spares the files of a repack until its lease has run out', async () => {
    // Nothing listens there, so the daemon does the chore; but its next start cannot know that.
    const settings = { redis_url: `redis://127.0.0.1:${await freePort()}`, worker_timeout: '1h' };
    const { site, program, path, name } = await startWithRepo(settings);
    program.hangAt('repack', `touch ${REPACK_FILES.join(' ')}`);
    await site.rpc('upkeep.tidy', { repo: name });
    await program.reached();
    kill(familyOf(site.daemon.pid));
    program.release();
    await site.restart();
    assert.deepEqual(await problemsOf(site, name), []);
    assert.deepEqual(present(path, REPACK_FILES), REPACK_FILES);

    utimesSync(join(path, 'faliro-upkeep.lock'), 0, 0);
    await until(() => present(path, REPACK_FILES).length === 0, 'the clean-up');
  });

  test('git: a check reports a stale lock, but not those of a push that is under way', async () => {
    const { site, local, url, path, name } = await startWithRepo();
    writeFileSync(join(path, 'refs/heads/old.lock'), '');
    const hook = holdAt(path, 'reference-transaction');
    const pushed = git(local, 'push', url, 'main:new');
    await hook.reached();
    assert.ok(existsSync(join(path, 'refs/heads/new.lock')));
    const problems = await problemsOf(site, name);
    assert.equal(problems.length, 1);
    assert.match(problems[0], /^the lock refs\/heads\/old\.lock of .* is stale/);
    hook.release();
    await pushed;
  });

  test("hg: a check reports a stale lock, and a start clears a killed check's", async () => {
    const program = hangingProgram('hg');
    const site = await startSite({ hg_path: program.path });
    await (await workingCopy('hg', await site.daemon.createRepo('hg', 'hg'))).commit('one.txt');
    const path = site.daemon.repoPath('hg');
    symlinkSync('former-host:1', join(path, '.hg/store/lock'));
    assert.match((await problemsOf(site, 'hg')).join('\n'), /^the lock \.hg\/store\/lock of .* is stale.*$/);
    rmSync(join(path, '.hg/store/lock'));

    program.hangAt('verify', 'ln -s former-host:$$ .hg/store/lock');
    const check = problemsOf(site, 'hg').catch(() => {});
    await program.reached();
    assert.deepEqual((await site.rpc('upkeep.checkRepo', { repo: 'hg', quick: true })).problems, []);
    kill(familyOf(site.daemon.pid));
    program.release();
    await Promise.all([check, site.restart()]);
    assert.deepEqual(present(path, ['.hg/store/lock', '.hg/faliro-check.lock']), []);
  });
});
