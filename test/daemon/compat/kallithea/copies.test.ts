import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { git } from '../../../support/run.ts';
import { apiOf } from './support.ts';

// The daemon is its own remote.
const daemon = await startDaemon({ outbound_allow: '127.0.0.1', default_repo_type: 'git' });
const api = apiOf(daemon);
const alice = await daemon.createUser('alice');
const getRepo = (repoid: string) => api.result('get_repo', { repoid });
const tipOf = async (repoid: string) => (await getRepo(repoid)).last_changeset.raw_id;

await daemon.createRepo('source', 'git', { private: true, owner: 'alice' });
const source = daemon.repoUrl('source', alice);
const checkout = tempFolder();
await git(checkout, 'init', '--initial-branch=main');

async function pushCommit(message: string, ...options: string[]) {
  await git(checkout, 'commit', '--allow-empty', '--message', message, ...options);
  await git(checkout, 'push', '--force', source, 'main');
  return git(checkout, 'rev-parse', 'HEAD');
}

test('a repository made from clone_uri follows its remote, and never shows the password', async () => {
  const first = await pushCommit('first');
  const { repo } = await api.result('create_repo', { repo_name: 'mirror', clone_uri: source });
  assert.deepEqual([repo.clone_uri, repo.last_changeset.raw_id], [`${daemon.url}/source`, first]);

  // A script that sends back what it read must not lose the credentials.
  await api.result('update_repo', { repoid: 'mirror', clone_uri: repo.clone_uri });
  const rewritten = await pushCommit('rewritten', '--amend');
  assert.deepEqual(await api.result('pull', { repo: 'mirror' }), {
    msg: 'Pulled from `mirror`',
    repository: 'mirror',
  });
  assert.equal(await tipOf('mirror'), rewritten);
  assert.ok(!JSON.stringify([await api.result('get_repos'), daemon.output]).includes(alice.password));

  const { repository } = await api.result('update_repo', { repoid: 'mirror', clone_uri: '' });
  assert.equal(repository.clone_uri, null);
});

test('pull takes a clone_uri for once, and a failure has its reason beside the error', async () => {
  const newest = await pushCommit('second');
  await api.result('create_repo', { repo_name: 'once' });
  const { error, reason } = await api.send('pull', { repoid: 'once' });
  assert.equal(error, 'Unable to pull changes from `once`');
  assert.match(reason, /has no remote/);
  await api.result('pull', { repoid: 'once', clone_uri: source });
  assert.deepEqual([await tipOf('once'), (await getRepo('once')).clone_uri], [newest, null]);
});

test('a clone that fails leaves no repository', async () => {
  for (const clone_uri of [`${daemon.url}/absent`, daemon.repoPath('source')]) {
    const error = await api.error('create_repo', { repo_name: 'failed', clone_uri });
    assert.match(error, /^failed to create repository `failed`: ./);
    assert.equal(await api.error('get_repo', { repoid: 'failed' }), 'repository `failed` does not exist');
  }
});

test("new repositories and forks start with Kallithea's defaults", async () => {
  const values = { default_repo_private: true, default_repo_enable_downloads: true };
  await daemon.rpc('site.updateSettings', { values });
  const made = async (args) => (await api.result('create_repo', args)).repo;
  assert.equal((await made({ repo_name: 'unsaid' })).private, false);
  assert.equal((await made({ repo_name: 'nulled', private: null })).private, true);
  const fork = { repoid: 'unsaid', fork_name: 'forked' };
  await api.result('fork_repo', fork);
  assert.equal((await getRepo('forked')).enable_downloads, false);
  assert.equal(await api.error('fork_repo', fork), 'fork `forked` already exist');
});

test('rescan_repos names what came and what went', async () => {
  await git(tempFolder(), 'init', '--bare', daemon.repoPath('placed'));
  assert.deepEqual(await api.result('rescan_repos'), { added: ['placed'], removed: [] });
  rmSync(daemon.repoPath('placed'), { recursive: true });
  assert.deepEqual(await api.result('rescan_repos'), { added: [], removed: ['placed'] });
  await getRepo('placed');
  assert.deepEqual(await api.result('rescan_repos', { remove_obsolete: true }), {
    added: [],
    removed: ['placed'],
  });
  assert.equal(await api.error('get_repo', { repoid: 'placed' }), 'repository `placed` does not exist');
});
