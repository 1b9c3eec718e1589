// Side ways to a private repository. Whatever must stay hidden has the word in HIDDEN in it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { test } from 'node:test';
import { Histories } from '../../../../daemon/features/reading/browse/histories.ts';
import { allMethods } from '../../../../schemas/methods/index.ts';
import { NO_PASSWORD, startDaemon } from '../../../support/daemon.ts';
import { seededBytes, until } from '../../../support/fixtures.ts';
import { refused } from '../../../support/refusal.ts';
import { openSocket } from '../../../support/socket.ts';
import { objectsIn, whole, writePack } from '../../backends/git/pack/pack-writer.ts';
import { pkt, pushBody, ZERO } from '../../backends/git/support.ts';
import { bundleOfOneFile, hgCall, nodeOf, send, withLightRpc } from './wire.ts';

const HIDDEN = /classified/i;
const TEXT = '# The classified plan\n';
const daemon = withLightRpc(await startDaemon({ hg_max_downloads: 1, search_delay: '3s' }));
const { rpc } = daemon;
const owner = await daemon.createUser('owner', NO_PASSWORD);
const outsider = await daemon.createUser('outsider', NO_PASSWORD);
const create = (as, name: string, type: string, more = {}) => rpc('repo.create', { name, type, ...more }, as);

const postGit = (as, repo: string, service: string, body: string | Buffer, headers = {}) =>
  send(daemon, as, `POST /${repo}/git-${service}`, {
    headers: { 'content-type': `application/x-git-${service}-request`, ...headers },
    body,
  });

const { blob, tree, commit } = objectsIn('sha1');

/** Pushes a new branch with one commit, whose message is the text of its one file. Returns the hash. */
async function pushGit(as, repo: string, branch: string, text: string, parents: string[] = []) {
  const file = blob(text);
  const root = tree([['100644', 'README.md', file.id]]);
  const tip = commit(
    root,
    parents.map((id) => ({ id })),
    text,
  );
  const body = pushBody(
    [`${ZERO} ${tip.id} refs/heads/${branch}`],
    writePack('sha1', [tip, root, file].map(whole)),
  );
  assert.match((await postGit(as, repo, 'receive-pack', body)).text, /ok refs\/heads/);
  return tip.id;
}

async function pushHg(as, repo: string, text: string, fileNode?: string) {
  const { bundle, changeset } = bundleOfOneFile('README.md', text, fileNode);
  assert.match((await hgCall(daemon, as, repo, 'unbundle', { heads: 'force' }, bundle)).text, /^1\n/);
  return changeset;
}

function fetchGit(as, repo: string, id: string) {
  const body = `${pkt('command=fetch\n')}0001${pkt(`want ${id}\n`)}${pkt('done\n')}0000`;
  return postGit(as, repo, 'upload-pack', body, { 'git-protocol': 'version=2' });
}

/** Each way to look at a changeset and its file, with the result or the error. */
async function looksAt(as, repo: string, rev: string) {
  const path = 'README.md';
  const calls = Object.entries({
    'changeset.get': { rev },
    'file.get': { rev, path },
    'file.render': { rev, path },
    'file.blame': { rev, path },
    'file.find': { rev, query: 'readme' },
    'diff.list': { head: rev },
  });
  const outcomes: any[] = [];
  for (const [method, params] of calls)
    outcomes.push(await rpc(method, { repo, ...params }, as).catch(({ code }) => code));
  return outcomes;
}

async function assertUnknown(repo: string, rev: string) {
  assert.deepEqual([...new Set(await looksAt(outsider, repo, rev))], ['not_found']);
}

await create(owner, 'origin', 'git');
const start = await pushGit(owner, 'origin', 'main', 'public');
const fork = (name: string, more = {}) => rpc('repo.fork', { repo: 'origin', name, ...more }, owner);
await fork('classified-fork', { private: true });
const secret = await pushGit(owner, 'classified-fork', 'classified-branch', TEXT, [start]);

test("a fork's commit is not in its origin, even after its owner has compared the two and cloned it", async () => {
  const between = { repo: 'origin', otherRepo: 'classified-fork', base: 'main', head: secret };
  for (const method of ['changeset.compare', 'changeset.list', 'diff.list']) {
    assert.match(JSON.stringify(await rpc(method, between, owner)), HIDDEN);
    await refused(rpc(method, between, outsider), 'not_found', /does not exist/);
    await refused(rpc(method, { ...between, otherRepo: undefined }, outsider), 'not_found', /no revision/);
  }
  await looksAt(owner, 'classified-fork', secret);
  assert.match((await fetchGit(owner, 'classified-fork', secret)).text, /PACK/);

  await assertUnknown('origin', secret);
  assert.match((await fetchGit(outsider, 'origin', secret)).text, /ERR .*not our ref/);
  const claim = pushBody([`${ZERO} ${secret} refs/heads/mine`], writePack('sha1', []));
  assert.match((await postGit(owner, 'origin', 'receive-pack', claim)).text, /ng refs\/heads\/mine/);
});

test('no list, journal, feed, search or event names a fork that the caller cannot read now', async () => {
  // Neither of these is private: one is closed by its grants, and after it was seen to be made.
  await fork('classified-closed');
  await rpc('repo.grant', { repo: 'classified-closed', user: 'default', level: 'none' }, owner);
  await pushGit(owner, 'classified-closed', 'offer', 'offered to all', [start]);
  const offer = { repo: 'origin', otherRepo: 'classified-closed', base: 'main', head: 'offer' };
  const { id } = await rpc('pullRequest.create', offer, owner);
  for (const repo of ['origin', 'classified-fork', 'classified-closed'])
    await rpc('repo.setPublicJournal', { repo, listed: true }, owner);
  await rpc('repo.lock', { repo: 'classified-fork' }, owner);
  await rpc('user.follow', { user: 'owner' }, outsider);
  await rpc('repo.follow', { repo: 'origin' }, outsider);
  const query = { query: 'plan' };
  await until(async () => (await rpc('search.query', query, owner)).items.length > 0, 'the search index');

  /** Every reading method with each of these parameters that it takes, and the feeds. */
  async function allTold(as) {
    const told = new Map<string, string>();
    for (const { name, params } of allMethods.filter(({ effect }) => effect === 'read'))
      for (const given of [{}, query, { repo: 'origin' }, { repo: 'origin', id }])
        if (params.safeParse(given).success && name !== 'rpc.discover') {
          const outcome = await rpc(name, given, as).catch(({ message }) => message);
          told.set(`${name} ${JSON.stringify(given)}`, JSON.stringify(outcome));
        }
    for (const path of ['_admin/journal/rss', '_admin/public_journal/atom', 'origin/feed/rss'])
      told.set(path, (await send(daemon, as, `GET /${path}`)).text);
    const args = { repoid: 'origin', with_pullrequests: true };
    for (const call of [
      { method: 'get_repos', args: {} },
      { method: 'get_repo', args },
    ]) {
      const body = JSON.stringify({ id: 1, api_key: as?.key ?? '', ...call });
      told.set(call.method, (await send(daemon, null, 'POST /_admin/api', { body })).text);
    }
    const socket = await openSocket(daemon, as);
    await socket.call('events.subscribe', { after: 0 });
    await socket.event('repo.followed', 'origin');
    told.set('events', JSON.stringify(socket.events()));
    return [...told].filter(([, text]) => HIDDEN.test(text)).map(([way]) => way.split(' ')[0]);
  }

  const toOwner = await allTold(owner);
  for (const way of ['repo.listForks', 'pullRequest.get', 'search.query', 'journal.listPublic', 'events'])
    assert.ok(toOwner.includes(way), way);
  assert.deepEqual(await allTold(outsider), []);
  assert.deepEqual(await allTold(null), []);
});

for (const type of ['git', 'hg'])
  test(`${type}: who takes the former name of a private repository gets nothing that was cached`, async () => {
    const name = `taken-${type}`;
    await create(owner, name, type, { private: true });
    const rev = await (type === 'git' ? pushGit(owner, name, 'main', TEXT) : pushHg(owner, name, TEXT));
    assert.match(JSON.stringify(await looksAt(owner, name, rev)), HIDDEN);
    await rpc('repo.rename', { repo: name, name: `moved-${type}` }, owner);
    await create(outsider, name, type);
    await assertUnknown(name, rev);
    if (type === 'hg')
      assert.equal((await hgCall(daemon, outsider, name, 'known', { nodes: rev })).text, '0');
  });

test('the cache of clones does not pass to another repository of the same name and refs', async () => {
  // A commit that no ref reaches can be fetched by its hash.
  await create(owner, 'emptied', 'git', { private: true });
  cpSync(join(daemon.repoPath('classified-fork'), 'objects'), join(daemon.repoPath('emptied'), 'objects'), {
    recursive: true,
  });
  assert.match((await fetchGit(owner, 'emptied', secret)).text, /PACK/);
  await rpc('repo.delete', { repo: 'emptied' }, owner);
  await create(outsider, 'emptied', 'git');
  assert.match((await fetchGit(outsider, 'emptied', secret)).text, /ERR .*not our ref/);
});

test('hg: a censored file, whose node nothing can check, does not stand for the file of another', async () => {
  const text = '# Another classified plan\n';
  await create(owner, 'viewed', 'hg', { private: true });
  const seen = await looksAt(owner, 'viewed', await pushHg(owner, 'viewed', text));
  assert.equal(seen.filter((outcome) => HIDDEN.test(JSON.stringify(outcome))).length, 3);

  await create(outsider, 'decoy', 'hg');
  const rev = await pushHg(outsider, 'decoy', '\x01\ncensored: \n\x01\n', nodeOf(text));
  assert.doesNotMatch(JSON.stringify(await looksAt(outsider, 'decoy', rev)), HIDDEN);
});

/** Starts a request of the outsider, and leaves it to the caller to end. */
function begin(path: string, headers: object) {
  const authorization = `Bearer ${outsider.key}`;
  const begun = request(`${daemon.url}/${path}`, { method: 'POST', headers: { authorization, ...headers } });
  begun.on('error', () => {}).flushHeaders();
  return { begun, answered: once(begun, 'response') };
}

/** The outsider's repository gives up its name, and a private one with a secret takes it. */
async function succeed(name: string, type: string) {
  await rpc('repo.rename', { repo: name, name: `former-${name}` }, outsider);
  await create(owner, name, type, { private: true });
  await (type === 'git' ? pushGit(owner, name, 'classified', TEXT) : pushHg(owner, name, TEXT));
}

test('git: a request that is sent slowly does not reach the next repository of that name', async () => {
  await create(outsider, 'slow', 'git');
  const headers = { 'content-type': 'application/x-git-upload-pack-request', 'git-protocol': 'version=2' };
  const { begun, answered } = begin('slow/git-upload-pack', headers);
  await new Promise((sent) => begun.write(pkt('command=ls-refs\n'), sent));
  await rpc('repo.get', { repo: 'slow' });
  await succeed('slow', 'git');
  begun.end('0000');
  assert.match(await textOf((await answered)[0]), /ERR `slow` has just been moved/);
});

test('hg: nor does one that waits for its turn', { skip: !process.env.SOAK }, async () => {
  await create(outsider, 'large', 'hg');
  await pushHg(outsider, 'large', seededBytes('large', 12 << 20).toString('base64'));
  await create(outsider, 'queued', 'hg');
  const download = (repo: string) => {
    const headers = { accept: 'application/mercurial-0.1', 'x-hgproto-1': '0.2 comp=none' };
    const started = begin(`${repo}?cmd=stream_out`, headers);
    started.begun.end();
    return started;
  };
  // Nobody reads this one, so it keeps the only place.
  const stalled = download('large');
  await stalled.answered;
  const { answered } = download('queued');
  await rpc('repo.get', { repo: 'queued' });
  await succeed('queued', 'hg');
  stalled.begun.destroy();
  assert.match(await textOf((await answered)[0]), /`queued` has just been moved/);
});

test('nor does a read of history that was under way', async () => {
  const [first, second]: any[] = [1, 2].map((id) => ({ id, name: 'shared', type: 'git' }));
  let holder = first;
  const catalog = { findRepo: () => holder, pathOf: () => '/shared' };
  const readers = { git: { open: () => ({ resolve: async () => `the tip of ${holder.id}` }) } };
  const history = new Histories({ catalog, backends: { require() {} } } as any, readers as any).of(first);
  assert.equal(await history.resolve('tip'), 'the tip of 1');
  holder = second;
  await refused(history.resolve('tip'), 'unavailable', /has just been moved/);
});
