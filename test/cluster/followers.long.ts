// Each feature is used through one follower, and looked at through the other.
import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { eventsOf, jobEnded, serveHttp } from '../daemon/features/changing/remotes/support.ts';
import { kill } from '../faults/processes.ts';
import { admin } from '../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../support/fixtures.ts';
import { largeFileKinds } from '../support/large-files.ts';
import { METRICS_ON, metricOf } from '../support/metrics.ts';
import { refused } from '../support/refusal.ts';
import { git, run, tryGit } from '../support/run.ts';
import { startSmtp } from '../support/smtp.ts';
import { openSocket } from '../support/socket.ts';
import { checkoutOf, clonedHead, sshThrough, startCluster } from './support.ts';

const smtp = await startSmtp();
const settings = {
  ...smtp.settings,
  ...METRICS_ON,
  ssh_enabled: true,
  ssh_port: 2222,
  outbound_allow: '127.0.0.0/8',
};
const cluster = await startCluster(3, {
  settings: { ...settings, search_delay: '0.1', cluster_lease: '30s' },
});
const {
  leader,
  followers: [one, other],
} = await cluster.settle();
const ann = await one.createUser('ann');

async function pushed(name: string, type: string, options = {}) {
  const checkout = await checkoutOf(type);
  const id = await checkout.commit({ 'first.txt': seededBytes(name, 100_000) });
  await checkout.push(await one.createRepo(name, type, options));
  return { ...checkout, id };
}

for (const kind of largeFileKinds)
  test(`${kind.name}: a file goes in through one follower, and comes out of the other and of a fork`, async () => {
    const [repo, content] = [`large-${largeFileKinds.indexOf(kind)}`, seededBytes(kind.name, 20_000_000)];
    const dir = await kind.init();
    await kind.commit(dir, { 'a.big': content });
    await kind.push(dir, await one.createRepo(repo, kind.type));
    await one.rpc('repo.fork', { repo, name: `${repo}-fork` });
    assert.ok(content.equals(await kind.read(other.repoUrl(`${repo}-fork`), kind.main, 'a.big')));
    await cluster.settle();
    assert.equal(statSync(kind.storedAt(other.repoPath(repo), kind.hashOf(content))).nlink > 1, true);
  });

for (const type of ['git', 'hg']) {
  const main = type === 'git' ? 'main' : 'default';

  test(`${type}: a pull request from a fork is reviewed and merged, with one mail and one webhook`, async () => {
    const [repo, fork, heard] = [`reviewed-${type}`, `ann-${type}`, [] as string[]];
    const { commit, push } = await pushed(repo, type);
    await one.rpc('repo.fork', { repo, name: fork }, ann);
    const head = await commit();
    await push(other.repoUrl(fork, ann));
    const url = await serveHttp(
      (request, response) => void text(request).then((body) => (heard.push(body), response.end())),
      '127.0.0.2',
    );
    const hook = await one.rpc('webhook.create', { repo, url, events: ['push.finished'] });
    const params = {
      repo,
      base: main,
      otherRepo: fork,
      head: main,
      title: `Take ${type}`,
      reviewers: ['admin'],
    };
    const { id } = await one.rpc('pullRequest.create', params, ann);
    assert.equal((await other.rpc('pullRequest.listFiles', { repo, id })).items.length, 1);
    await other.rpc('comment.create', { repo, pullRequestId: id, text: 'Fine' });
    await smtp.take('ann@example.com', new RegExp(`Comment.*Take ${type}`));
    const { targetHead } = await one.rpc('pullRequest.checkMerge', { repo, id });
    const { ended } = await other.rpc('pullRequest.merge', { repo, id, head, targetHead });
    assert.equal(await clonedHead(type, one.repoUrl(repo)), ended.changeset);
    await until(
      async () => (await other.rpc('webhook.get', { repo, id: hook.id })).lastDelivery?.state === 'delivered',
      'the webhook',
    );
    assert.equal(heard.length, 1);
    assert.deepEqual(
      smtp.inbox.filter(({ subject }) => /Comment/.test(subject)).map(({ subject }) => subject),
      [],
    );
  });

  test(`${type}: a repository is renamed, deleted, restored and erased`, async () => {
    const { id: tip } = await pushed(`moving-${type}`, type);
    await one.rpc('repoGroup.create', { name: `in-${type}` });
    const { id } = await one.rpc('repo.rename', { repo: `moving-${type}`, name: `in-${type}/moved` });
    await one.rpc('repoGroup.rename', { repoGroup: `in-${type}`, name: `at-${type}` });
    assert.equal(await clonedHead(type, other.repoUrl(`at-${type}/moved`)), tip);
    await one.rpc('repo.delete', { repo: id });
    await refused(other.rpc('repo.get', { repo: id }), 'not_found');
    await one.rpc('repo.restore', { id, name: `back-${type}` });
    assert.equal(await clonedHead(type, other.repoUrl(`back-${type}`)), tip);
    await one.rpc('repo.delete', { repo: id });
    await one.rpc('repo.purge', { id });
    await cluster.settle();
    assert.deepEqual(
      readdirSync(other.repoPath('')).filter((name) => name.includes(`back-${type}`)),
      [],
    );
  });

  test(`${type}: a clone from a follower takes the lock, and a quota refuses in words`, async () => {
    const repo = `locked-${type}`;
    const { commit, tryPush } = await pushed(repo, type, { enableLocking: true });
    await one.rpc('repo.grant', { repo, user: 'ann', level: 'write' });
    await clonedHead(type, one.repoUrl(repo, ann));
    await commit({ more: seededBytes('more', 300_000) });
    assert.match((await tryPush(other.repoUrl(repo))).output, /locked by .*ann/);
    await one.rpc('quota.set', { repo, bytes: 200_000 });
    assert.match((await tryPush(other.repoUrl(repo, ann))).output, /quota/);
  });

  test(`${type}: a follower serves a clone while the leader stands still, which hears of it later`, async () => {
    const repo = `cloned-${type}`;
    await pushed(repo, type, { private: true, owner: 'ann' });
    await cluster.settle();
    kill([leader.daemon.pid], 'SIGSTOP');
    await clonedHead(type, one.repoUrl(repo, ann)).finally(() => kill([leader.daemon.pid], 'SIGCONT'));
    const event = await until(
      async () => (await eventsOf(other.daemon, repo, 'repo.pulled'))[0],
      'the journal',
    );
    assert.equal(event.actor.username, 'ann');
  });

  test(`${type}: each node indexes a push for search`, async () => {
    const { commit, push } = await pushed(`searched-${type}`, type);
    await commit({ 'words.txt': `needle${type}\n` });
    await push(one.repoUrl(`searched-${type}`));
    for (const node of cluster.nodes)
      await until(
        async () => (await node.rpc('search.query', { query: `needle${type}` })).items.length,
        'a hit',
      );
  });

  test(`${type}: a change on the leader's disk reaches the others`, async () => {
    const repo = `outside-${type}`;
    const { commit, push } = await pushed(repo, type);
    const id = await commit();
    await push(leader.repoPath(repo));
    await one.rpc('repo.refresh', { repo });
    assert.equal(await clonedHead(type, other.repoUrl(repo)), id);
  });

  test(`${type}: an import runs on the leader`, async () => {
    const { id } = await pushed(`source-${type}`, type);
    await one.rpc('repo.import', {
      url: `${other.url}/source-${type}`,
      name: `imported-${type}`,
      type,
      wait: true,
    });
    assert.equal(await clonedHead(type, other.repoUrl(`imported-${type}`)), id);
  });
}

test('a repack and a deleted branch reach the followers', async () => {
  const { dir, commit, push } = await pushed('tidied', 'git');
  for (let count = 0; count < 4; count++) await commit().then(() => push(one.repoUrl('tidied')));
  await git(dir, 'push', one.repoUrl('tidied'), 'HEAD:refs/heads/a/b');
  await git(dir, 'push', one.repoUrl('tidied'), ':refs/heads/a/b');
  await git(dir, 'push', one.repoUrl('tidied'), 'HEAD:refs/heads/a');
  const { jobId } = await one.rpc('upkeep.tidy', { repo: 'tidied', prune: true });
  await jobEnded(one.daemon, jobId);
  await cluster.settle();
  const packs = readdirSync(join(other.repoPath('tidied'), 'objects/pack')).filter((name) =>
    name.endsWith('.pack'),
  );
  assert.equal(packs.length, 1);
  assert.deepEqual((await git(dir, 'ls-remote', '--heads', other.repoUrl('tidied'))).match(/refs\/\S+/g), [
    'refs/heads/a',
    'refs/heads/main',
  ]);
});

test('gists, site settings and sessions are the same everywhere', async () => {
  const gist = await one.rpc('gist.create', { files: [{ name: 'a.txt', text: 'shared' }] }, ann);
  assert.match(
    JSON.stringify(await other.rpc('gist.get', { gist: gist.accessId ?? gist.id }, ann)),
    /a\.txt/,
  );
  await one.rpc('site.updateSettings', { values: { title: 'Three' } });
  assert.match(JSON.stringify(await other.rpc('session.get', {}, null)), /Three/);

  const call = (node, method: string, params: object, cookie = '') =>
    fetch(`${node.url}/_admin/rpc`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', origin: node.url, cookie },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    });
  const signedIn = await call(one, 'session.signIn', { username: 'ann', password: ann.password });
  const cookie = signedIn.headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; ');
  assert.match(await (await call(other, 'session.get', {}, cookie)).text(), /"username":"ann"/);
});

test('what is revoked is refused everywhere at once', async () => {
  const bob = await one.createUser('bob');
  await pushed('private', 'git', { private: true, owner: 'bob' });
  const [ssh, socket] = [await sshThrough(other, other.host, bob), await openSocket(other, bob)];
  const list = () => tryGit(tempFolder(), 'ls-remote', other.repoUrl('private', bob));
  await socket.call('repo.get', { repo: 'private' });
  await ssh.git(tempFolder(), 'ls-remote', ssh.url('private'));
  assert.equal((await list()).code, 0);

  await leader.rpc('user.resetApiKey', { user: 'bob' });
  await refused(other.rpc('repo.get', { repo: 'private' }, bob), 'unauthenticated');
  await assert.rejects(socket.call('repo.get', { repo: 'private' }));
  await leader.rpc('user.update', { user: 'bob', password: 'another-secret' });
  assert.notEqual((await list()).code, 0);
  await leader.rpc('user.removeSshKey', { user: 'bob', id: ssh.record.id });
  assert.match((await ssh.tryGit(tempFolder(), 'ls-remote', ssh.url('private'))).output, /Permission denied/);
});

test("the leader sees the client's address, which the client cannot choose", async () => {
  const body = JSON.stringify({
    jsonrpc: '2.0',
    id: 1,
    method: 'repo.create',
    params: { name: 'from-afar', type: 'git' },
  });
  const headers = [
    `authorization: Bearer ${admin.key}`,
    'content-type: application/json',
    'x-forwarded-for: 10.1.1.1',
  ];
  await run('curl', [
    '-sf',
    '--interface',
    '127.0.0.77',
    ...headers.flatMap((each) => ['-H', each]),
    '-d',
    body,
    `${one.url}/_admin/rpc`,
  ]);
  const [event] = await eventsOf(other.daemon, 'from-afar', 'repo.created');
  assert.match(JSON.stringify(event), /"127\.0\.0\.77"/);
});

test("the nodes' own routes are closed to those without the key, administrators too", async () => {
  const json = Buffer.from(
    JSON.stringify({ port: 'control', method: 'GET', path: '/', to: leader.url, time: Date.now() }),
  );
  const body = Buffer.concat([Buffer.of(0, 0, 0, json.length), json]);
  const post = (path: string, more = {}) =>
    fetch(`${leader.url}/_admin/cluster/${path}`, {
      method: 'POST',
      body,
      headers: { authorization: `Bearer ${admin.key}`, ...more },
    });
  assert.equal((await post('forward')).status, 403);
  assert.equal((await post('forward', { 'faliro-signature': '0'.repeat(64) })).status, 403);
  for (const path of ['asides', 'ssh']) assert.match(String((await post(path)).status), /^40[45]$/);
});

test('metrics and the doctor know the cluster', async () => {
  await cluster.settle();
  for (const node of cluster.nodes) {
    assert.equal(await metricOf(node.daemon, 'cluster_leader'), Number(node === leader));
    assert.equal(await metricOf(node.daemon, 'cluster_nodes_alive'), 3);
  }
  const { output } = await one.command(['doctor']);
  assert.match(output, new RegExp(`ok +node ${one.url}\\W+follower, ready \\(the one examined\\)`));
  assert.match(output, /cluster_url\W+PostgreSQL \d+/);
  assert.match(
    (await one.command(['cluster', 'status'])).stdout,
    new RegExp(`${leader.url} +leader +ready +0`),
  );
});

test('all nodes end up alike, without a fault or a change of leader', async () => {
  await cluster.assertAlike();
  assert.deepEqual(cluster.errors(), []);
  assert.equal(await metricOf(leader.daemon, 'cluster_epoch'), 2);
});
