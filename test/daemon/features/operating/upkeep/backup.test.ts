import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { listFiles, tempFolder } from '../../../../support/fixtures.ts';
import { git } from '../../../../support/run.ts';
import { eventsOf, tipOf, verify, workingCopy } from '../../changing/remotes/support.ts';
import { command } from './support.ts';

const [home, backups] = [tempFolder(), join(tempFolder(), 'backups')];
const [dataDir, reposDir] = [join(home, 'data'), join(home, 'repos')];
await command(
  'config-create',
  join(dataDir, 'faliro.ini'),
  `repos_dir=${reposDir}`,
  'title=Backed up',
  'hg_config=%(here)s/hgrc',
);
const hgrc = '[phases]\npublish = False\n';
writeFileSync(join(dataDir, 'hgrc'), hgrc);
const daemon = await startDaemon({ git_verify: 'never' }, { dataDir });
const member = await daemon.createUser('member');
const types = ['git', 'hg'];
const copies = {};
for (const type of types) {
  copies[type] = await workingCopy(type, await daemon.createRepo(`team/${type}`, type));
  await copies[type].commit('first.txt');
}
await (await workingCopy('git', await daemon.createRepo('still', 'git'))).commit('still.txt');
await daemon.createRepo('moving-0', 'git');
await daemon.createRepo('gone', 'hg');
await daemon.rpc('repo.delete', { repo: 'gone' });

const backUp = (...more: string[]) => command('backup', '--data', dataDir, backups, ...more);
const snapshots = () => readdirSync(backups).map((name) => join(backups, name));

test('a backup taken during pushes, repacks and renames restores sound, elsewhere', async () => {
  const state = { isBusy: true };
  const repeat = async (work) => {
    for (let count = 1; state.isBusy; count++) await work(count);
  };
  const load = Promise.all([
    repeat(async (count) => {
      await copies['git'].commit(`${count}.txt`);
      await git(join(reposDir, 'team/git'), 'repack', '-adq');
    }),
    repeat((count) => copies['hg'].commit(`${count}.txt`)),
    repeat(async (count) => {
      if (count < 20)
        await daemon.rpc('repo.rename', { repo: `moving-${count - 1}`, name: `moving-${count}` });
      await new Promise((resolve) => setTimeout(resolve, 150));
    }),
  ]);
  const made = await backUp();
  state.isBusy = false;
  await load;
  assert.equal(made.code, 0, made.output);
  assert.match(made.stdout, /the store and 5 repositories/);

  const newHome = join(tempFolder(), 'data');
  const restored = await command('restore', backups, '--data', newHome);
  assert.equal(restored.code, 0, restored.output);
  assert.equal(readFileSync(join(newHome, 'hgrc'), 'utf8'), hgrc);
  const second = await startDaemon({}, { dataDir: newHome });
  const checked = await command('check', '--data', newHome);
  assert.equal(checked.output, 'No problem in the store or in 4 repositories.\n');
  assert.equal((await second.rpc('session.get', {}, member)).site.title, 'Backed up');
  await second.rpc('repo.restore', { id: (await second.rpc('repo.listDeleted')).items[0].id });
  for (const type of types) {
    const repo = `team/${type}`;
    await verify(type, second.repoPath(repo));
    const [{ data }] = await eventsOf(second, repo, 'push.finished');
    await second.rpc('changeset.get', { repo, rev: data.changes[0].after });
  }

  const before = await tipOf(daemon, 'still');
  await (await workingCopy('git', second.repoUrl('still'))).commit('after.txt');
  assert.equal(await git(join(reposDir, 'still'), 'rev-parse', 'HEAD'), before, 'the original is left alone');
});

test('a restore warns of each file that the settings name and the snapshot lacks', async () => {
  const [old, outside, folder, restored] = [tempFolder(), tempFolder(), tempFolder(), tempFolder()];
  for (const path of [`${old}/hgrc`, `${old}/host-key`, `${old}/mail.pem`, `${outside}/other-key`])
    writeFileSync(path, '');
  const named = [
    `hg_config=${old}/hgrc`,
    'smtp_ca_file=mail.pem',
    `ssh_host_keys=host-key ${outside}/other-key`,
  ];
  await command('config-create', join(old, 'faliro.ini'), ...named);
  const server = await startDaemon({}, { dataDir: old });
  await server.rpc('signIn.updateSettings', { values: { auth_ldap_cacertdir: `${outside}/authorities` } });
  await server.stop();
  await command('backup', '--data', old, folder);
  const { code, stderr } = await command('restore', folder, '--data', restored);
  assert.deepEqual(stderr.trim().split('\n'), [
    `warning: hg_config names ${old}/hgrc, but the snapshot's copy is now ${restored}/hgrc; change the setting`,
    `warning: auth_ldap_cacertdir names ${outside}/authorities, which the snapshot lacks; put it there before the server starts`,
    `warning: ssh_host_keys names ${outside}/other-key, which the snapshot lacks; this machine has such a file`,
  ]);
  assert.equal(code, 0);
});

test('a repeat links what is unchanged, and --keep removes the oldest', async () => {
  const packs = 'repos/still/objects/pack';
  const [pack] = readdirSync(join(home, packs)).filter((name) => name.endsWith('.pack'));
  // A file counts as unchanged only once it is some seconds old.
  utimesSync(join(home, packs, pack), 1e9, 1e9);
  await backUp();
  await copies['git'].commit('last.txt');
  const [oldest] = snapshots();
  assert.match((await backUp('--keep', '2')).stdout, new RegExp(`Removed ${oldest}`));
  const [earlier, later] = snapshots();
  assert.equal(statSync(join(later, packs, pack)).ino, statSync(join(earlier, packs, pack)).ino);
  const heads = await Promise.all(
    [earlier, later].map((path) => git(join(path, 'repos/team/git'), 'log', '-1', '--format=%s')),
  );
  assert.deepEqual(
    heads.map((subject) => subject === 'last.txt'),
    [false, true],
  );
});

test('a restore overwrites nothing, and refuses a snapshot that has lost a file', async () => {
  const [earlier, later] = snapshots();
  const target = tempFolder();
  writeFileSync(join(target, 'mine.txt'), 'mine');
  assert.match((await command('restore', later, '--data', target)).stderr, /is not empty/);
  assert.equal(readFileSync(join(target, 'mine.txt'), 'utf8'), 'mine');
  rmSync(join(earlier, 'repos/team/hg/.hg/store/00manifest.i'));
  const empty = tempFolder();
  assert.match(
    (await command('restore', earlier, '--data', empty)).stderr,
    /team\/hg is not as it was backed up/,
  );
  assert.deepEqual(listFiles(empty), []);
});

test('a backup that misses a repository fails, and keeps the older ones', async () => {
  rmSync(join(reposDir, 'still'), { recursive: true });
  const { code, output } = await backUp('--keep', '1');
  assert.equal(code, 1);
  assert.match(output, /still: its folder is missing/);
  assert.equal(snapshots().length, 3);
  assert.match(
    (await command('backup', '--data', dataDir, join(reposDir, 'inside'))).stderr,
    /must not lie inside/,
  );
});
