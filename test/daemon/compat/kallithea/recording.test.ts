import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { git, hg } from '../../../support/run.ts';
import { differences, fixture, readFixture } from './recording.ts';
import { apiOf } from './support.ts';

const DEVIATIONS = [
  {
    method: 'update_repo',
    args: { repoid: 'hg-repo', enable_locking: true },
    reason: 'Version 0.7 dropped locking. The manual has it, and so do we.',
    reply: {
      error: null,
      result: { msg: 'updated repo ID:1 hg-repo', repository: { enable_locking: true } },
    },
    // The later calls were recorded with locking off.
    undo: { repoid: 'hg-repo', enable_locking: false },
  },
];

const daemon = await startDaemon({ canonical_url: 'http://kallithea.example.com' }, { env: { TZ: 'UTC' } });
const api = apiOf(daemon);
const keys = new Map([
  ['admin', admin.key],
  ['badkey', '0'.repeat(40)],
]);

async function keyOf(username: string) {
  if (!keys.has(username)) keys.set(username, (await api.result('get_user', { userid: username })).api_key);
  return keys.get(username);
}

async function pushCommits() {
  const [forGit, forHg] = readFixture('setup.json').commits.push;
  const [gitClone, hgClone] = [tempFolder(), tempFolder()];
  await git(gitClone, 'init', '--bare');
  await git(gitClone, 'fetch', fixture(forGit.bundle), 'refs/*:refs/*');
  await git(gitClone, 'push', daemon.repoUrl(forGit.repo), ...forGit.refs);
  await hg(hgClone, 'init');
  await hg(hgClone, 'unbundle', fixture(forHg.bundle));
  const bookmarks = Object.entries<string>(forHg.bookmarks_to_create_before_pushing);
  for (const [name, id] of bookmarks) await hg(hgClone, 'bookmark', '--rev', id, name);
  const everything = ['--rev', 'head()', '--new-branch', ...bookmarks.flatMap(([name]) => ['-B', name])];
  await hg(hgClone, 'push', ...everything, daemon.repoUrl(forHg.repo));
}

async function addReviews() {
  const { changeset_comments: comments, pull_requests: requests } = readFixture('setup.json').reviews;
  const withoutHash = (ref) => ref.slice(0, ref.lastIndexOf(':'));
  for (const { user, revision, status, ...rest } of comments)
    await daemon.rpc('comment.create', { ...rest, rev: revision, vote: status }, { key: await keyOf(user) });
  for (const { user, title, description, org_repo, org_ref, other_repo, other_ref } of requests) {
    const ends = {
      repo: other_repo,
      base: withoutHash(other_ref),
      otherRepo: org_repo,
      head: withoutHash(org_ref),
    };
    await daemon.rpc('pullRequest.create', { ...ends, title, description }, { key: await keyOf(user) });
  }
}

async function replay(entry) {
  const { as, method, args, reply } = entry;
  if (entry.raw_body !== undefined)
    return api.post(entry.raw_body.replaceAll('$API_KEY', admin.key), entry.content_type);
  return api.post(JSON.stringify({ id: reply.id, api_key: await keyOf(as), method, args }));
}

test('the recording of Kallithea 0.7 replays', async () => {
  await daemon.rpc('user.update', {
    user: 'admin',
    firstName: 'Kallithea',
    lastName: 'Admin',
    email: 'admin@example.com',
  });
  const calls = readFixture('calls.json');
  const firstWithCommits = calls.find(({ needs }) => needs === 'commits');
  const firstWithReviews = calls.find(({ needs }) => needs === 'reviews');
  const faults: string[] = [];
  const unused = new Set<unknown>(DEVIATIONS);

  for (const [index, entry] of calls.entries()) {
    if (entry === firstWithCommits) await pushCommits();
    if (entry === firstWithReviews) await addReviews();
    const { method, args } = entry;
    const deviation = DEVIATIONS.find((each) => each.method === method && isDeepStrictEqual(each.args, args));
    const wanted = { ...entry.reply, ...deviation?.reply };
    const found = differences(wanted, await replay(entry), entry);
    faults.push(...found.map((line) => `call ${index}, ${method} ${JSON.stringify(args)}: ${line}`));
    if (deviation) await api.result(method, deviation.undo);
    unused.delete(deviation);
  }
  assert.deepEqual(faults, []);
  assert.deepEqual([...unused], []);
});

test('the comparison sees a missing field, a wrong value, a longer list and another error', () => {
  const recorded = { result: { name: 'a', items: [1], owner: null }, error: null };
  assert.deepEqual(differences(recorded, { ...recorded, more: 1 }), []);
  for (const change of [{ owner: undefined }, { name: 'b' }, { items: [1, 2] }])
    assert.equal(differences(recorded, { ...recorded, result: { ...recorded.result, ...change } }).length, 1);
  assert.equal(differences({ error: 'no' }, { error: 'no: because' }).length, 1);
  assert.equal(differences({ error: 'Internal server error' }, { error: 'internal error; id 1' }).length, 1);
});
