import assert from 'node:assert/strict';
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { open } from 'lmdb';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { git, tryGit } from '../../../../support/run.ts';
import { eventsOf, jobEnded, verify, workingCopy } from '../../changing/remotes/support.ts';
import { command } from './support.ts';

const daemon = await startDaemon({ upkeep_packs: 3 });
const { rpc } = daemon;
const packFiles = (repo, ending) =>
  readdirSync(join(daemon.repoPath(repo), 'objects/pack')).filter((name) => name.endsWith(ending));
const problemsOf = async (repo, quick = false) =>
  (await rpc('upkeep.checkRepo', { repo, quick })).problems.join('\n');

test('many pushes are rolled into few packs with a bitmap, and only pruning erases anything', async () => {
  const url = await daemon.createRepo('busy', 'git');
  const copy = await workingCopy('git', url);
  const ids: string[] = [];
  for (let count = 0; count < 4; count++) ids.push(await copy.commit(`${count}.txt`));
  await git(
    copy.dir,
    'push',
    '-qf',
    url,
    `${ids[2]}:refs/heads/${await git(copy.dir, 'branch', '--show-current')}`,
  );
  await until(async () => (await eventsOf(daemon, 'busy', 'repo.tidied')).length > 0, 'upkeep');
  assert.ok(packFiles('busy', '.pack').length <= 2);
  assert.equal(packFiles('busy', '.bitmap').length, 1);
  await git(daemon.repoPath('busy'), 'commit-graph', 'verify');
  const holdsDropped = async () =>
    (await tryGit(daemon.repoPath('busy'), 'cat-file', '-e', ids[3])).code === 0;
  assert.equal(await holdsDropped(), true);

  assert.equal(
    (await jobEnded(daemon, (await rpc('upkeep.tidy', { repo: 'busy', prune: true })).jobId)).state,
    'done',
  );
  assert.equal(await holdsDropped(), false);
  await copy.commit('again.txt');
  const clone = tempFolder();
  await git(clone, 'clone', '-q', url, '.');
  await verify('git', clone);
  assert.equal(await problemsOf('busy'), '');
});

for (const [type, content] of [
  ['git', /objects\/pack\/.*\.pack$/],
  ['hg', /data\/one\.txt\.i$/],
] as const) {
  test(`${type}: a check finds a repository that is behind the store, damaged or gone`, async () => {
    const copy = await workingCopy(type, await daemon.createRepo(type, type));
    const [path, older] = [daemon.repoPath(type), tempFolder()];
    await copy.commit('one.txt');
    cpSync(path, older, { recursive: true });
    const last = await copy.commit('two.txt');
    assert.equal(await problemsOf(type, true), '');

    rmSync(path, { recursive: true });
    assert.match(await problemsOf(type), /its folder .* is missing/);
    cpSync(older, path, { recursive: true });
    assert.match(await problemsOf(type), new RegExp(`it lacks ${last}`));

    const file = join(
      path,
      readdirSync(path, { recursive: true })
        .map(String)
        .find((name) => content.test(name))!,
    );
    const bytes = readFileSync(file);
    bytes[bytes.length - (type === 'git' ? 25 : 2)] ^= 1;
    chmodSync(file, 0o644);
    writeFileSync(file, bytes);
    assert.match(await problemsOf(type), /^(git fsck|hg verify): /);
  });
}

test('the command checks a stopped server, and names what is wrong in its store', async () => {
  assert.deepEqual(await rpc('upkeep.checkStore'), { problems: [], remarks: [] });
  const { id } = await daemon.createUser('owner');
  await daemon.createRepo('owned', 'git', { owner: id });
  await git(tempFolder(), 'init', '-q', '--bare', daemon.repoPath('stray'));
  await daemon.stop();
  const store = open({ path: join(daemon.dataDir, 'store'), maxDbs: 4 });
  await store.openDB({ name: 'users' }).remove(id);
  await store.close();

  const { code, stdout } = await command('check', '--quick', '--data', daemon.dataDir);
  assert.equal(code, 1);
  assert.match(
    stdout,
    new RegExp(`PROBLEM +the store: users: the index name has a stale entry for record ${id}`),
  );
  assert.match(stdout, /PROBLEM +the store: the owner of the repository `owned` does not exist/);
  assert.match(stdout, /note +the store: `stray` is neither served nor backed up/);
});
