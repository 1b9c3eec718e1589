import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseFeed } from 'feedsmith';
import { startDaemon } from '../../../../support/daemon.ts';
import { namesOf, refused } from '../../../../support/refusal.ts';
import { git } from '../../../../support/run.ts';
import { workingCopy } from '../../changing/remotes/support.ts';

const daemon = await startDaemon({ api_access_controllers_whitelist: 'FilesController:raw' });
const { rpc } = daemon;
const [ann, ben] = [await daemon.createUser('ann'), await daemon.createUser('ben')];
await daemon.createRepo('team/site', 'git', { owner: 'ann' });
await daemon.createRepo('secret', 'git', { owner: 'ann', private: true });
const copy = await workingCopy('git', daemon.repoUrl('team/site', ann));
const [first, second] = [await copy.commit('a'), await copy.commit('b')];
await rpc('repo.update', { repo: 'secret', description: 'Hush' }, ann);

const brief = ({ items }) => items.map(({ actor, type, repo }) => `${actor.username} ${type} ${repo.text}`);
const journalOf = async (as, filter?: string) => brief(await rpc('journal.listFollowed', { filter }, as));
const urlsOf = ({ lines }) => lines.flatMap(({ links }) => links.map(({ url }) => url));
const pushes = ['ann push.finished team/site', 'ann push.finished team/site'];

test('a follower sees what happened, with links and without addresses, until they stop', async () => {
  assert.deepEqual(await journalOf(ben), []);
  await rpc('repo.follow', { repo: 'team/site' }, ben);
  const state = await rpc('repo.follow', { repo: 'team/site' }, ben);
  assert.deepEqual(state, { isFollowing: true, followers: 2, inPublicJournal: false });
  assert.deepEqual(namesOf(await rpc('repo.listFollowers', { repo: 'team/site' }, null)), ['ann', 'ben']);
  assert.deepEqual(namesOf(await rpc('following.listRepos', {}, ben)), ['team/site']);
  const page = await rpc('journal.listFollowed', {}, ben);
  assert.deepEqual(brief(page), ['ben repo.followed team/site', ...pushes, 'admin repo.created team/site']);
  assert.deepEqual(urlsOf(page.items[1]), [
    `team/site/changeset/${second}`,
    `team/site/compare/rev@${first}...rev@${second}`,
  ]);
  assert.ok(!JSON.stringify(page).includes('127.0.0.1'));
  assert.deepEqual(await journalOf(ben, 'action:push team/*'), pushes);
  assert.deepEqual(await journalOf(ben, 'ip:*'), []);
  await rpc('repo.unfollow', { repo: 'team/site' }, ben);
  assert.deepEqual(await journalOf(ben), []);
});

test('a followed user shows only where the follower can read, now', async () => {
  await refused(rpc('user.follow', { user: 'ben' }, ben), 'conflict', /yourself/);
  await refused(rpc('user.follow', { user: 'default' }, ben), 'conflict');
  await rpc('user.follow', { user: 'ann' }, ben);
  assert.deepEqual(await journalOf(ben), pushes);
  await rpc('repo.grant', { repo: 'secret', user: 'ben', level: 'read' }, ann);
  await rpc('repo.follow', { repo: 'secret' }, ben);
  assert.deepEqual(await journalOf(ben, 'username:ann'), ['ann repo.updated secret', ...pushes]);
  await rpc('repo.grant', { repo: 'secret', user: 'ben', level: 'none' }, ann);
  assert.deepEqual(await journalOf(ben), pushes);
  assert.deepEqual(namesOf(await rpc('following.listRepos', {}, ben)), []);
});

test('the public journal has what admins put in it, for each as far as they can read', async () => {
  const shown = async (as) =>
    new Set((await rpc('journal.listPublic', {}, as)).items.map(({ repo }) => repo.text));
  assert.deepEqual(await shown(ann), new Set());
  for (const repo of ['team/site', 'secret']) await rpc('repo.setPublicJournal', { repo, listed: true }, ann);
  assert.deepEqual(await shown(null), new Set(['team/site']));
  assert.deepEqual(await shown(ann), new Set(['team/site', 'secret']));
  assert.deepEqual(namesOf(await rpc('repo.listFollowers', { repo: 'team/site' })), ['ann']);
});

test('all six feeds, with API keys', async () => {
  const get = (path: string, headers = {}) => fetch(`${daemon.url}/_admin/${path}`, { headers });
  for (const start of ['journal/', 'public_journal/', 'public_journal_'])
    for (const kind of ['rss', 'atom']) {
      const reply = await get(`${start}${kind}?api_key=${ben.key}`);
      const text = await reply.text();
      const { format, feed }: any = parseFeed(text);
      assert.deepEqual(
        [format, reply.headers.get('content-type')],
        [kind, `application/${kind}+xml; charset=utf-8`],
      );
      const titles = (feed.items ?? feed.entries).map(({ title }) => title.value ?? title);
      assert.ok(titles.includes('ann pushed to team/site'));
      assert.ok(text.includes(`${daemon.url}/team/site/changeset/${second}`));
      assert.doesNotMatch(text, new RegExp(`secret|${ben.key}`));
    }
  const etag = (await get('public_journal/atom')).headers.get('etag');
  assert.equal((await get('public_journal/atom', { 'if-none-match': etag })).status, 304);
  assert.equal((await get('public_journal/atom?filter=(')).status, 400);
  assert.equal((await get('journal/atom')).status, 401);
  await rpc('defaults.update', { anonymous: false });
  assert.equal((await get('public_journal_rss')).status, 401);
});

test("the administrators' journal takes the filter too; only they can search by address", async () => {
  const filter = 'ip:127.0.0.1 username:ben action:started_following_repo';
  assert.equal((await rpc('journal.list', { filter })).items.length, 2);
  assert.deepEqual((await rpc('repo.listJournal', { repo: 'team/site', filter }, ann)).items, []);
});

test('comments and pull requests link to themselves', async () => {
  const repo = 'team/site';
  const { branch } = await rpc('file.open', { repo });
  await git(copy.dir, 'checkout', '-qb', 'topic');
  await copy.commit('c');
  const request = await rpc('pullRequest.create', { repo, base: branch, head: 'topic', title: 'More' }, ben);
  const onRequest = await rpc('comment.create', { repo, pullRequestId: request.id, text: 'Hm' }, ben);
  const onChangeset = await rpc('comment.create', { repo, rev: first, vote: 'approved' }, ben);
  const { items } = await rpc('journal.listFollowed', { limit: 3, filter: 'username:ben' }, ann);
  assert.deepEqual(items.flatMap(urlsOf), [
    `${repo}/changeset/${first}#comment-${onChangeset.id}`,
    `${repo}/pull-request/${request.id}#comment-${onRequest.id}`,
    `${repo}/pull-request/${request.id}`,
  ]);
  assert.deepEqual([items[0].lines[0].mark, items[2].lines[0].text], ['approved', 'More']);
});

test('links follow a rename and end with the repository; follows end with the user', async () => {
  const newest = async () =>
    (await rpc('journal.listFollowed', { filter: 'action:push' }, ann)).items[0].repo;
  await rpc('repo.rename', { repo: 'team/site', name: 'team/wëb' });
  assert.deepEqual(await newest(), { kind: 'repo', text: 'team/wëb', url: 'team/w%C3%ABb' });
  await rpc('repo.delete', { repo: 'team/wëb' });
  assert.equal((await newest()).url, null);
  await rpc('user.follow', { user: 'ben' }, ann);
  assert.deepEqual(namesOf(await rpc('following.listUsers', {}, ann)), ['ben']);
  await rpc('user.delete', { user: 'ben' });
  assert.deepEqual(namesOf(await rpc('following.listUsers', {}, ann)), []);
});
