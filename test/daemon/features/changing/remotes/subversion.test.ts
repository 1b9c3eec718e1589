import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { hg, run } from '../../../../support/run.ts';
import { assertNoLeftovers, listen, serveProgram, verify, workingCopy } from './support.ts';

const daemon = await startDaemon({ outbound_allow: '127.0.0.1' });
const folder = tempFolder();
const local = `file://${folder}/project`;
const svn = (...args: string[]) =>
  run('svn', ['--config-dir', join(folder, 'config'), '-q', ...args], { cwd: folder });

await run('svnadmin', ['create', join(folder, 'project')]);
writeFileSync(
  join(folder, 'project/conf/svnserve.conf'),
  '[general]\nanon-access = none\npassword-db = passwd\nrealm = Our (old) code\n',
);
writeFileSync(join(folder, 'project/conf/passwd'), '[users]\nreader = svn-secret\n');
await svn('mkdir', '-m', 'layout', ...['trunk', 'branches', 'tags'].map((name) => `${local}/${name}`));
await svn('checkout', `${local}/trunk`, 'work');
const host = await serveProgram('svnserve', ['--inetd', '--root', folder]);
const url = `svn://reader:svn-secret@${host}/project`;

async function commit(file: string) {
  writeFileSync(join(folder, 'work', file), `content of ${file}`);
  await svn('add', `work/${file}`);
  await svn('commit', '-m', file, 'work');
}

test('converts a Subversion repository, and later only what is new', async () => {
  await commit('one');
  await svn('copy', '-m', 'tag', `${local}/trunk`, `${local}/tags/v1`);
  assert.equal((await daemon.rpc('repo.import', { name: 'project', url })).repo.type, 'hg');
  const path = daemon.repoPath('project');
  const history = () => hg(path, 'log', '-rall()', '-T{p1rev} {branch}: {desc}\n');
  const imported = '-1 default: layout\n0 default: one\n1 default: update tags';
  assert.equal(await history(), imported);

  await commit('two');
  await svn('copy', '-m', 'branch', `${local}/trunk`, `${local}/branches/stable`);
  assert.equal((await daemon.rpc('repo.pull', { repo: 'project' })).changed, true);
  assert.equal((await daemon.rpc('repo.pull', { repo: 'project' })).changed, false);
  assert.equal(await history(), `${imported}\n2 default: two\n3 stable: branch`);
  assert.equal(await hg(path, 'cat', '-rstable', 'two'), 'content of two');
  assert.equal(await hg(path, 'log', '-rv1', '-T{desc}'), 'one');
  await verify('hg', path);
  assertNoLeftovers(daemon);
});

test('says that a password is wrong', async () => {
  const wrong = url.replace('svn-secret', 'wrong');
  await assert.rejects(daemon.rpc('repo.import', { name: 'refused', url: wrong }), /user name or password/);
});

test('does not convert into a repository with another history', async () => {
  await (await workingCopy('hg', await daemon.createRepo('native', 'hg'))).commit('own');
  await assert.rejects(daemon.rpc('repo.pull', { repo: 'native', url }), /not converted from Subversion/);
});

test('does not go to another server that the remote names as its root', async () => {
  let trespasses = 0;
  const trap = createServer((socket) => socket.end(String(++trespasses)));
  const forbidden = await listen(trap, '127.0.0.2');
  const misleading = createServer((client) => {
    const real = connect(Number(host.split(':')[1]), '127.0.0.1');
    const pass = (from, to, shown) => {
      from.on('error', () => {}).on('close', () => to.end());
      from
        .setEncoding('latin1')
        .on('data', (text) => to.write(text.replace(/(?<=svn:\/\/)[\d.:]+/g, shown), 'latin1'));
    };
    pass(client, real, host);
    pass(real, client, forbidden);
  });
  const misled = url.replace(host, await listen(misleading, '127.0.0.1'));
  const error = await daemon.rpc('repo.import', { name: 'misled', url: misled }).catch((failure) => failure);
  assert.equal(trespasses, 0);
  assert.match(error.message, /root on another server/);
});
