import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startGitea } from '../../../../bench/servers/gitea.ts';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { atEnd, listFiles, seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { largeFileKinds } from '../../../support/large-files.ts';
import { git, tryGit } from '../../../support/run.ts';
import { assertNoLeftovers } from '../../features/changing/remotes/support.ts';
import { importArgs, importedRequest, importForge, levelOf } from './support.ts';

const REPOS = 20;
const [lfs] = largeFileKinds;
const folder = tempFolder();
const gitea = await startGitea(folder);
atEnd(() => gitea.stop());
const settings = { outbound_allow: '127.0.0.1' };
let daemon = await startDaemon(settings);
const rpc: typeof daemon.rpc = (...given) => daemon.rpc(...given);

/** `route` is a method and a path. `as` is a login; the administrator if absent. */
async function api(route: string, body?, as?: string): Promise<any> {
  const [method, path] = route.split(' ');
  const headers = {
    'content-type': 'application/json',
    authorization: `token ${gitea.token}`,
    ...(as && { sudo: as }),
  };
  const reply = await fetch(`${gitea.url}/api/v1${path}`, {
    method,
    headers,
    body: body && JSON.stringify(body),
  });
  const text = await reply.text();
  assert.ok(reply.ok, `${route}: ${reply.status} ${text}`);
  return text && JSON.parse(text);
}

const urlThere = (repo) => `${gitea.url.replace('//', `//bench:${gitea.token}@`)}/${repo}.git`;
const pathThere = (repo) => join(folder, 'repos', `${repo}.git`);
const bytesOf = (seed) => seededBytes(seed, 200_000);
const names = Array.from({ length: REPOS }, (_, at) => `r${at}`);
const isPrivate = (name) => names.indexOf(name) % 2 === 0;
const dirs = new Map<string, string>();

async function assertSame(here, there, ...which) {
  const refs = ['--format=%(refname) %(objectname)', 'refs/heads', 'refs/tags'];
  const objects = ['rev-list', '--objects', '--no-object-names', '--branches', '--tags'];
  for (const args of [['for-each-ref', ...refs], objects, ...which])
    assert.equal(
      await git(daemon.repoPath(here), ...args),
      await git(pathThere(there), ...args),
      `${here}: ${args[0]}`,
    );
  await git(daemon.repoPath(here), 'fsck', '--full');
}

/** What stock git-lfs gets from a server for all refs, by hash. */
async function largeFilesAt(url) {
  const dir = tempFolder();
  await git(dir, 'clone', '-q', '--bare', url, '.');
  await git(dir, 'lfs', 'fetch', '--all');
  const paths = listFiles(join(dir, 'lfs/objects')).map((path) => join(dir, 'lfs/objects', path));
  return paths.filter((path) => statSync(path).isFile()).map((path) => lfs.hashOf(readFileSync(path)));
}

async function openPull(repo, fields, as) {
  const { number } = await api(`POST /repos/${repo}/pulls`, { base: 'main', ...fields }, as);
  await until(
    async () => (await api(`GET /repos/${repo}/pulls/${number}`)).mergeable,
    'Gitea to try the merge',
  );
  return number;
}

test('an organisation is set up in Gitea', async () => {
  for (const username of ['ann', 'bob', 'cy', 'dee', 'visitor'])
    await api('POST /admin/users', {
      username,
      email: `${username}@example.com`,
      password: 'a-long-secret',
      must_change_password: false,
    });
  await api('POST /orgs', { username: 'acme' });
  const team = async (name, units_map, member) => {
    const { id } = await api('POST /orgs/acme/teams', {
      name,
      permission: 'read',
      units_map,
      includes_all_repositories: true,
    });
    await api(`PUT /teams/${id}/members/${member}`);
  };
  await team('developers', { 'repo.code': 'write', 'repo.pulls': 'write' }, 'ann');
  await team('support', { 'repo.issues': 'write' }, 'dee');

  for (const name of names) {
    await api('POST /orgs/acme/repos', { name, private: isPrivate(name), description: `About ${name}` });
    const dir = await lfs.init();
    dirs.set(name, dir);
    await lfs.commit(dir, { 'main.big': bytesOf(`${name} main`), 'notes.txt': 'one\n' });
    await git(dir, 'tag', '-am', 'First', 'v1');
    await lfs.commit(dir, { 'side.big': bytesOf(`${name} replaced`) }, { branch: 'side/art' });
    await lfs.commit(dir, { 'side.big': bytesOf(`${name} side`), 'notes.txt': 'one\ntwo\n' });
    await git(dir, 'push', '-q', urlThere(`acme/${name}`), 'main', 'side/art', 'v1');
  }
  await api('POST /orgs/acme/repos', { name: 'empty' });
  await api('PATCH /repos/acme/r3', { default_branch: 'side/art' });
  await api('PATCH /repos/acme/r4', { archived: true });
  await api('PUT /repos/acme/r0/collaborators/bob', { permission: 'write' });
  await api('PUT /repos/acme/r0/collaborators/cy', { permission: 'read' });
  await api('POST /repos/acme/r0/issues', { title: 'It takes the first number' });

  const open = await openPull('acme/r0', { head: 'side/art', title: 'Art', body: 'See **this**' }, 'ann');
  await api(`POST /repos/acme/r0/issues/${open}/comments`, { body: 'Looks <b>fine</b>' }, 'cy');
  const comments = [{ path: 'notes.txt', new_position: 2, body: 'Why two?' }];
  await api(`POST /repos/acme/r0/pulls/${open}/reviews`, { event: 'APPROVED', body: 'Yes', comments }, 'bob');
  await api('POST /repos/acme/r0/branch_protections', {
    rule_name: 'main',
    required_approvals: 1,
    require_signed_commits: true,
  });
  await api('POST /repos/acme/r0/tag_protections', { name_pattern: 'v*', whitelist_teams: ['developers'] });

  const merged = await openPull('acme/r2', { head: 'side/art', title: 'Merged' }, 'ann');
  await api(`POST /repos/acme/r2/pulls/${merged}/merge`, { Do: 'squash', delete_branch_after_merge: true });

  await api('POST /repos/acme/r1/forks', {}, 'visitor');
  await lfs.commit(dirs.get('r1'), { 'gift.big': bytesOf('gift') }, { branch: 'gift', on: 'main' });
  await git(dirs.get('r1')!, 'push', '-q', urlThere('visitor/r1'), 'gift');
  await openPull('acme/r1', { head: 'visitor:gift', title: 'A gift' }, 'visitor');
});

test('a dry run reports, and changes nothing', async () => {
  await daemon.createUser('ann');
  await daemon.createUser('bob', { email: 'a-stranger@example.com' });
  const { code, stdout } = await importForge(daemon, gitea, '--dry-run');
  assert.equal(code, 1, stdout);
  assert.match(stdout, /^new +acme\/r0 \(private\): 3 grants, 2 protections, 1 pull request$/m);
  assert.match(stdout, /PROBLEM: `bob` gets no access/);
  assert.match(stdout, /left behind: open issues: 1/);
  assert.match(stdout, /commits need not be signed/);
  assert.deepEqual((await rpc('repo.list')).items, []);
  assert.deepEqual((await rpc('userGroup.list')).items, []);
  await assert.rejects(rpc('user.get', { user: 'cy' }), { code: 'not_found' });

  const { stderr } = await importForge(daemon, { ...gitea, token: 'f'.repeat(40) });
  assert.match(stderr, /refuses the token/);
});

test('an import that is cancelled, killed and repeated is whole, and shows no private repository', async () => {
  const stranger = await daemon.createUser('stranger');
  await daemon.createUser('robert');
  const seen = new Set<string>();
  let isWatching = true;
  const watching = (async () => {
    while (isWatching)
      for (const as of [stranger, null])
        for (const { name } of (await rpc('repo.list', {}, as).catch(() => ({ items: [] }))).items)
          seen.add(name);
  })();
  atEnd(() => (isWatching = false));
  const start = () =>
    spawn(process.execPath, importArgs(daemon, gitea, '--user=bob=robert'), { stdio: 'ignore' });
  const untilThere = (count) =>
    until(async () => (await rpc('repo.list')).items.length >= count, `${count} repositories`);
  const newest = async () => (await rpc('forge.listImports')).items[0];

  const cancelled = start();
  await untilThere(3);
  cancelled.kill('SIGINT');
  assert.deepEqual(await once(cancelled, 'exit'), [1, null]);
  assert.match((await newest()).problems.join(), /cancelled/);

  start();
  await untilThere(9);
  await daemon.stop('SIGKILL');
  daemon = await startDaemon(settings, { dataDir: daemon.dataDir });
  await until(async () => (await newest()).state === 'done', 'the import to go on and end', 180_000);

  const { code, output } = await importForge(daemon, gitea, '--user=bob=robert');
  isWatching = false;
  await watching;
  assert.equal(code, 0, output);
  assert.match(output, /^updated +acme\/r5: 3 refs and 3 LFS objects verified/m);
  assert.match(output, /21 of 21 repositories are imported and verified/);
  const open = ['empty', ...names.filter((name) => !isPrivate(name))];
  assert.deepEqual([...seen].sort(), open.map((name) => `acme/${name}`).sort());

  for (const repo of names.map((name) => `acme/${name}`)) {
    await assertSame(repo, repo, ['symbolic-ref', 'HEAD']);
    const files = await largeFilesAt(urlThere(repo));
    assert.ok(files.length >= 2);
    assert.deepEqual(await largeFilesAt(daemon.repoUrl(repo)), files);
    assert.deepEqual(await rpc('upkeep.checkRepo', { repo }), { problems: [], remarks: [] });
  }
  assertNoLeftovers(daemon);
  assert.ok(!(daemon.output.stderr + output).includes(gitea.token));
  assert.deepEqual(
    daemon.log().filter(({ level }) => level === 'error'),
    [],
  );
});

test('access, protections and settings are those of Gitea', async () => {
  const levels = {};
  for (const user of ['ann', 'robert', 'cy', 'bob', 'dee', 'stranger'])
    levels[user] = await levelOf(daemon, 'acme/r0', user);
  assert.deepEqual(levels, {
    ann: 'write',
    robert: 'write',
    cy: 'read',
    bob: 'none',
    dee: 'none',
    stranger: 'none',
  });
  await assert.rejects(rpc('user.get', { user: 'visitor' }), { code: 'not_found' });
  const { archived, description } = await rpc('repo.get', { repo: 'acme/r4' });
  assert.deepEqual([archived, description], [true, 'About r4']);

  const { items } = await rpc('protection.list', { repo: 'acme/r0' });
  assert.deepEqual(
    items.map(({ pattern, requiredApprovals, pushers }) => [pattern, requiredApprovals, pushers]),
    [
      ['main', 1, null],
      ['v*', 0, { users: [], userGroups: ['acme-developers'] }],
    ],
  );
  assert.match(
    (await tryGit(dirs.get('r0')!, 'push', daemon.repoUrl('acme/r0'), 'side/art:main')).output,
    /pull request/,
  );
});

test('pull requests come with their comments, votes, commits and large files', async () => {
  const art = await importedRequest(daemon, 'acme/r0', 2);
  assert.deepEqual(
    [art.title, art.state, art.status, art.owner.username],
    ['Art', 'open', 'approved', 'ann'],
  );
  assert.deepEqual(
    art.comments.map(({ author, text, line, vote }) => [author.username, text, line, vote]).sort(),
    [
      ['cy', 'Looks <b>fine</b>', null, null],
      ['robert', 'Why two?', 'n2', null],
      ['robert', 'Yes', null, 'approved'],
    ],
  );

  const merged = await importedRequest(daemon, 'acme/r2', 1);
  assert.deepEqual(
    [merged.state, merged.source.name, merged.iterations[0].changesetCount],
    ['merged', 'side/art', 2],
  );
  assert.equal(merged.ended.changeset, await git(pathThere('acme/r2'), 'rev-parse', 'main'));

  const gift = await importedRequest(daemon, 'acme/r1', 1);
  assert.deepEqual([gift.owner.username, gift.owner.isDeleted], ['visitor', true]);
  const reply = await fetch(`${daemon.url}/acme/r1/pull-request-raw/${gift.id}/${gift.head}/gift.big`);
  assert.deepEqual(Buffer.from(await reply.arrayBuffer()), bytesOf('gift'));
});

test('a later run catches up, takes back what Gitea has, and spares what was changed here', async () => {
  await lfs.commit(dirs.get('r0'), { 'late.big': bytesOf('late') });
  await git(dirs.get('r0')!, 'push', '-q', urlThere('acme/r0'), 'side/art', 'side/art:refs/heads/new');
  await api('POST /repos/acme/r0/issues/2/comments', { body: 'Once more' }, 'ann');
  await api('DELETE /repos/acme/r0/collaborators/cy');
  await api('DELETE /repos/acme/r5/branches/side/art');
  await api('PATCH /repos/acme/r5', { private: true });
  const gift = await importedRequest(daemon, 'acme/r1', 1);
  const request = { repo: 'acme/r1', id: gift.id };
  const { head, targetHead } = await rpc('pullRequest.checkMerge', request);
  await rpc('pullRequest.merge', { ...request, head, targetHead });
  assert.deepEqual(await lfs.read(daemon.repoUrl('acme/r1'), 'main', 'gift.big'), bytesOf('gift'));

  const only = ['r0', 'r1', 'r5'].map((name) => `--only=${name}`);
  const { stdout } = await importForge(daemon, gitea, '--user=bob=robert', ...only);
  assert.match(stdout, /^skipped +acme\/r1\n +PROBLEM: it has been changed here/m);
  assert.match(stdout, /2 of 3 repositories/);
  for (const repo of ['acme/r0', 'acme/r5']) await assertSame(repo, repo);
  assert.deepEqual(await lfs.read(daemon.repoUrl('acme/r0'), 'new', 'late.big'), bytesOf('late'));
  assert.deepEqual(
    [await levelOf(daemon, 'acme/r0', 'cy'), await levelOf(daemon, 'acme/r5', 'stranger')],
    ['none', 'none'],
  );
  const art = await importedRequest(daemon, 'acme/r0', 2);
  assert.equal(art.head, await git(pathThere('acme/r0'), 'rev-parse', 'side/art'));
  assert.deepEqual([art.comments.length, art.comments.at(-1).text], [4, 'Once more']);
  assert.equal((await rpc('pullRequest.list', { repo: 'acme/r0' })).items.length, 1);
});

test('mirrors bring all of it back to Gitea, and each later push', async () => {
  await api('POST /orgs', { username: 'back' });
  const untilMirrored = (repo) =>
    until(async () => {
      const [{ state, error }] = await rpc('mirror.list', { repo });
      assert.equal(error, null);
      return state === 'upToDate';
    }, `the mirror of ${repo}`);
  for (const name of names) {
    await api('POST /orgs/back/repos', { name, private: true });
    await rpc('mirror.create', { repo: `acme/${name}`, url: urlThere(`back/${name}`) });
  }
  await untilMirrored('acme/r7');
  await lfs.commit(dirs.get('r7'), { 'after.big': bytesOf('after') }, { branch: 'after' });
  await git(dirs.get('r7')!, 'push', '-q', daemon.repoUrl('acme/r7', admin), 'after', ':side/art');

  for (const name of names) {
    await untilMirrored(`acme/${name}`);
    await assertSame(`acme/${name}`, `back/${name}`);
    assert.deepEqual(
      await largeFilesAt(urlThere(`back/${name}`)),
      await largeFilesAt(daemon.repoUrl(`acme/${name}`)),
    );
  }
});
