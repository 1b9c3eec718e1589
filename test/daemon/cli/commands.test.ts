import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../support/daemon.ts';
import { tempFolder, until } from '../../support/fixtures.ts';
import { git, run } from '../../support/run.ts';
import { command } from './support.ts';

const daemon = await startDaemon({ hg_enabled: false });
const local = ['--data', daemon.dataDir];
const remote = ['--url', `${daemon.url}/`, '--key', admin.key];
const deletedFolders = () => readdirSync(daemon.repoPath('')).filter((name) => name.startsWith('rm__'));

async function call(args: string[], options = {}) {
  const { code, stdout, stderr } = await command(['call', ...args], options);
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

async function assertFails(args: string[], message: RegExp, options = {}) {
  const { code, stderr } = await command(args, options);
  assert.equal(code, 1);
  assert.match(stderr, message);
  assert.match(stderr, /^faliro: .*\n$/);
}

async function addDeleted(name: string) {
  await daemon.createRepo(name, 'git');
  await daemon.rpc('repo.delete', { repo: name });
}

test('the commands of the start-up text work as printed', async () => {
  await until(() => daemon.output.stdout.includes('git push'), 'the start-up text');
  const [create, push] = daemon.output.stdout.trim().split('\n').slice(-2);
  const cwd = tempFolder();
  await git(cwd, 'init', '-b', 'main');
  await git(cwd, 'commit', '--allow-empty', '-m', 'first');
  const script = `${create} && ${push.replace('admin@', `admin:${admin.password}@`)}`;
  await run('sh', ['-c', script], { cwd });
  assert.equal(await git(daemon.repoPath('demo'), 'rev-parse', 'main'), await git(cwd, 'rev-parse', 'main'));
});

test('call reads each value as its parameter wants it', async () => {
  const repo = await call([...local, 'repo.create', 'name:2031', 'private:true', '--stdin'], {
    input: '{"description": "from: input"}',
  });
  assert.deepEqual([repo.name, repo.private, repo.description], ['2031', true, 'from: input']);
  const { items } = await call([...remote, 'journal.list', 'types:user.deleted,repo.created', 'limit:1']);
  assert.deepEqual([items.length, items[0].subject.name], [1, '2031']);
});

test('call describes a method without a server, and names the nearest to an unknown one', async () => {
  const help = async (...words) => (await command(['call', ...words], { cwd: tempFolder() })).stdout;
  const text = await help('repo.rename', '--help');
  for (const line of [
    /^Usage: faliro call repo.rename repo:VALUE name:VALUE/,
    /^Writes\. Permission: /m,
    /^ {2}private +boolean/m,
  ])
    assert.match(text, line);
  assert.match(
    await help('-h', 'lock'),
    /lock repoid:VALUE \[key:value\.\.\.\][^]*Optional: locked, userid\n$/,
  );
  assert.match(await help('--help'), /^Usage: faliro call \[options\]/);
  await assertFails(['call', 'repo.craete', '--help'], /did you mean repo.create\?/);
});

test("call sends a name without a dot to Kallithea's API", async () => {
  for (const way of [local, remote])
    assert.equal((await call([...way, 'get_repo', 'repoid:demo'])).repo_name, 'demo');
});

test('a data folder that is named wins over FALIRO_URL', async () => {
  const { key } = await daemon.createUser('visitor');
  const env = { FALIRO_URL: daemon.url, FALIRO_API_KEY: key };
  assert.equal((await call(['user.get'], { env })).username, 'visitor');
  assert.equal((await call([...local, 'user.get'], { env })).username, 'admin');
  await assertFails(['cleanup-repos', '--dont-ask'], /only administrators/, { env });
});

test('a failure is one line that names the cause', async () => {
  const empty = join(tempFolder(), 'none');
  await Promise.all([
    assertFails(['call', ...local, 'repo.get', 'demo'], /key:value/),
    assertFails(['call', ...local, 'repo.get', 'name:demo'], /no parameter `name`; it takes: repo/),
    assertFails(['call', '--data', empty, 'user.get'], /holds no Faliro data/),
    assertFails(['call', '--url', daemon.url, '--key', 'wrong', 'user.get'], /API key is not valid/),
    assertFails(['call', '--url', 'example', 'user.get'], /must start with http/),
    assertFails(['call', ...local, ...remote, 'user.get'], /not both/),
    assertFails(['cleanup-repos', ...local, '--older-than=30'], /with its unit/),
  ]);
  assert.equal(existsSync(empty), false);
});

test('cleanup-repos lists, asks, and erases only after a yes', async () => {
  await addDeleted('gone');
  const cleanup = async (input, ...args) => (await command(['cleanup-repos', ...args], { input })).stdout;
  assert.match(await cleanup('y\n', ...local, '--older-than=30d'), /no deleted repository older than 30d/);
  assert.match(
    await cleanup('\n', ...local),
    /^gone {2}deleted .*Erase 1 repository for good.*Nothing was erased/s,
  );
  await assertFails(['cleanup-repos', ...local], /no answer, so nothing was erased/);
  assert.equal(deletedFolders().length, 1);
  assert.match(await cleanup('y\n', ...remote, '--older-than=0s'), /Erased gone\n$/);
  assert.deepEqual(deletedFolders(), []);

  await addDeleted('later');
  assert.match((await command(['repo-purge-deleted', ...local, '--no-ask'])).stdout, /Erased later\n$/);
});

test('with the daemon stopped, commands open the store themselves', async () => {
  await addDeleted('offline');
  await daemon.stop();
  await assertFails(['call', ...remote, 'user.get'], /cannot reach .*ECONNREFUSED/);
  const options = { env: { FALIRO_HG_ENABLED: 'false' } };
  const [fork, repo] = await Promise.all([
    call([...local, 'repo.fork', 'repo:demo', 'name:copy'], options),
    call([...local, 'get_repo', 'repoid:demo'], options),
  ]);
  assert.deepEqual([fork.repo.name, repo.repo_name], ['copy', 'demo']);
  const { stdout } = await command(['cleanup-repos', ...local, '--dont-ask'], options);
  assert.match(stdout, /Erased offline\n$/);
  assert.deepEqual(deletedFolders(), []);
});
