// One test for each part of expected.json, through the daemon that serves the imported folder.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { tempFolder } from '../../../../support/fixtures.ts';
import { git, hg, run } from '../../../../support/run.ts';
import { basic, whoIs } from '../../../../support/sign-in.ts';
import { apiOf } from '../support.ts';
import {
  dumpStore,
  expected,
  fingerprint,
  installKallithea,
  keyOf,
  ms,
  serveImported,
  userNamed,
} from './support.ts';

const kallithea = await installKallithea();
const untouched = fingerprint(kallithea.home);
const imported = await kallithea.import();
const afterImport = fingerprint(kallithea.home);
const stored = await dumpStore(imported.dataDir);
const daemon = await serveImported(imported.dataDir);
const rpc = (method: string, params = {}, as = keyOf('admin')) => daemon.rpc(method, params, as);
const list = async (method: string, params = {}, as = keyOf('admin')) =>
  (await rpc(method, params, as)).items;
const siteSettings = Object.fromEntries(
  (await rpc('site.getSettings')).map(({ name, value }) => [name, value]),
);
const signInSettings = Object.fromEntries(
  (await rpc('signIn.getSettings')).map(({ name, value }) => [name, value]),
);

const covered = new Set(['about', 'kallithea_version', 'alembic_version']);
function covers(parts: string, name: string, check: () => void | Promise<void>) {
  for (const part of parts.split(' ')) covered.add(part);
  void test(name, check);
}

const rightsIn = (names: string[]) => ({
  createRepo: names.includes('hg.create.repository'),
  fork: names.includes('hg.fork.repository'),
  createUserGroup: names.includes('hg.usergroup.create.true'),
});
const granted = (names: string[]) =>
  Object.fromEntries(Object.entries(rightsIn(names)).filter(([, has]) => has));
const expiry = (seconds: number) => (seconds === -1 ? null : Math.round(seconds * 1000));
const byName = (refs) => Object.fromEntries(refs.map(({ name, id }) => [name, id]));

async function grantsOf(kind: string, prefix: string, id: number) {
  const grants = await rpc(`${kind}.listGrants`, { [kind]: id });
  const of = (wanted) =>
    Object.fromEntries(
      grants.filter(({ holder }) => holder === wanted).map(({ name, level }) => [name, `${prefix}.${level}`]),
    );
  return { users: of('user'), user_groups: of('userGroup') };
}

async function assertComments(params: object, wanted) {
  assert.deepEqual(
    (await list('comment.list', params)).map(
      ({ id, changeset, author, text, path, line, vote, createdAt }) => [
        id,
        changeset,
        author.username,
        text,
        path,
        line,
        vote,
        createdAt,
      ],
    ),
    wanted.map(({ id, revision, author, text, path, line, vote, created_on }) => [
      id,
      revision,
      author,
      text,
      path,
      line,
      vote,
      ms(created_on),
    ]),
  );
}

test('the import changes no file of Kallithea, and keeps its secrets to the owner', () => {
  assert.deepEqual(afterImport, untouched);
  const ini = join(imported.dataDir, 'faliro.ini');
  assert.equal(statSync(ini).mode & 0o777, 0o600);
  assert.match(
    readFileSync(ini, 'utf8'),
    /^use_celery = false\ncelery.broker_url = amqp:\/\/kallithea:thepassword@/m,
  );
  const report = readFileSync(join(imported.dataDir, 'import-report.txt'), 'utf8');
  assert.match(report, /hook files[^]*- hello-git\/hooks\/post-receive\n/);
  assert.match(report, /rights on every repository and group are unchanged \(125 comparisons\)/);
  assert.doesNotMatch(report + imported.output, /thepassword|[\da-f]{40}|s2ultb/);
  assert.match(imported.stderr, /journal entries: 42 of 42/);
});

covers('journal', 'the journal', async () => {
  const entries = (await list('journal.list', { limit: 1000 })).toReversed();
  const old = entries.slice(
    0,
    entries.findIndex(({ type }) => type === 'server.imported'),
  );
  assert.deepEqual(
    old.map(({ time }) => time),
    old.map(({ time }) => time).sort((a, b) => a - b),
  );
  const actionOf = ({ type, data }) =>
    ({ 'repo.pulled': 'pull', 'repo.forked': `user_forked_repo:${data.fork}` })[type] ??
    [data.action, data.parameter].filter(Boolean).join(':');
  assert.deepEqual(
    old
      .filter(({ subject }) => subject.kind === 'repo')
      .map((entry) => ({
        user: entry.actor.username,
        repo: entry.subject.name,
        repo_exists: entry.subject.id !== 0,
        ip: entry.address ?? '',
        action: actionOf(entry),
        date: entry.time,
      })),
    expected.journal.map((entry) => ({ ...entry, date: ms(entry.date) })),
  );
  const jobs = await list('job.list');
  assert.deepEqual(
    jobs.filter(({ kind }) => /mail|webhook/i.test(kind)),
    [],
  );
});

covers('users', 'users, with their keys and passwords', async () => {
  assert.deepEqual(
    (await list('user.list')).map(({ id }) => id).sort(),
    expected.users.map(({ id }) => id),
  );
  for (const user of expected.users) {
    const { id, username } = user;
    const { rights, extraEmails, createdAt, ...rest } = await rpc('user.get', { user: id });
    assert.deepEqual(
      [rights, extraEmails, createdAt],
      [granted(user.global_permissions), user.extra_emails, ms(user.created_on)],
    );
    assert.deepEqual(rest, {
      id,
      username,
      email: user.email,
      firstName: user.firstname,
      lastName: user.lastname,
      active: user.active,
      admin: user.admin,
      externType: user.extern_type,
      externName: user.extern_name ?? '',
      networks: user.allowed_ips,
    });
    const { api_key, last_login } = await apiOf(daemon).result('get_user', { userid: id }, keyOf('admin'));
    assert.deepEqual(
      [api_key, last_login],
      [user.api_key, user.last_login?.slice(0, 19).replace(' ', 'T') ?? null],
    );
    const keys = (await rpc('user.listApiKeys', { user: id })).filter(({ main }) => !main);
    assert.deepEqual(
      keys.map(({ description, expiresAt }) => [description, expiresAt]),
      user.extra_api_keys.map(({ description, expires }) => [description, expiry(expires)]),
    );
    assert.deepEqual(
      (await rpc('user.listSshKeys', { user: id })).map(({ publicKey, description, fingerprint }) => [
        publicKey,
        description,
        fingerprint,
      ]),
      user.ssh_keys.map((key) => [
        key.public_key.split(' ', 2).join(' '),
        key.description,
        `SHA256:${key.fingerprint}`,
      ]),
    );

    const works = async (authorization: string) => (await whoIs(daemon, authorization)) === username;
    assert.equal(await works(basic(username, user.password ?? 'anything')), user.login_works, username);
    assert.equal(await works(`Bearer ${user.api_key}`), user.api_key_works, username);
    for (const key of user.extra_api_keys) {
      // The sample's expired key is so only from the day on which it was made.
      assert.equal(await works(`Bearer ${key.api_key}`), key.works || key.expires * 1000 > Date.now());
    }
  }
});

covers('anonymous_access default_permissions', 'what holds for everyone', async () => {
  const { anonymous, rights, repoLevel, repoGroupLevel, userGroupLevel } = await rpc('defaults.get');
  assert.deepEqual([anonymous, rights], [expected.anonymous_access, rightsIn(expected.default_permissions)]);
  const others = [
    `group.${repoGroupLevel}`,
    `hg.extern_activate.${signInSettings.extern_activate}`,
    `hg.register.${siteSettings.registration.replace('off', 'none')}`,
    `repository.${repoLevel}`,
    `usergroup.${userGroupLevel}`,
  ];
  assert.deepEqual(
    others,
    expected.default_permissions.filter((name) => !/create|fork/.test(name)),
  );
});

covers('user_groups repo_groups', 'groups', async () => {
  assert.equal((await list('userGroup.list')).length, expected.user_groups.length);
  for (const { global_permissions, ...group } of expected.user_groups) {
    const { id, name, description, active, owner, rights } = await rpc('userGroup.get', {
      userGroup: group.id,
    });
    const members = (await list('userGroup.listMembers', { userGroup: id })).map(({ username }) => username);
    assert.deepEqual(
      { id, name, description, active, owner, members, grants: await grantsOf('userGroup', 'usergroup', id) },
      group,
    );
    assert.deepEqual(rights, granted(global_permissions));
  }
  assert.equal((await list('repoGroup.list')).length, expected.repo_groups.length);
  for (const { parent, ...group } of expected.repo_groups) {
    const { id, name, description, owner } = (await list('repoGroup.list', { within: parent })).find(
      (each) => each.id === group.id,
    );
    assert.deepEqual(
      { id, name, description, owner, grants: await grantsOf('repoGroup', 'group', id) },
      group,
    );
  }
});

covers('repos not_repositories', 'repositories', async () => {
  assert.equal((await list('repo.list')).length, expected.repos.length);
  for (const { group, created_on, ...repo } of expected.repos) {
    const found = (await list('repo.list', { within: group })).find(({ id }) => id === repo.id);
    const refs = await rpc('repo.listRefs', { repo: repo.id });
    const hasTipTag = found.type === 'hg' && found.tip !== null;
    const ours = {
      id: found.id,
      name: found.name,
      type: found.type,
      owner: found.owner,
      description: found.description,
      private: found.private,
      fork_of: found.forkOf,
      clone_uri: (await rpc('repo.getRemote', { repo: repo.id }))?.url ?? null,
      landing_rev: found.landingRev,
      enable_downloads: found.enableDownloads,
      enable_statistics: found.enableStatistics,
      grants: await grantsOf('repo', 'repository', repo.id),
      extra_fields: found.fields.toSorted((a, b) => a.key.localeCompare(b.key)),
      commits: (await list('changeset.list', { repo: repo.id })).map(({ id }) => id).toReversed(),
      branches: byName(refs.branches),
      tags: { ...byName(refs.tags), ...(hasTipTag && { tip: found.tip.id }) },
      bookmarks: byName(refs.bookmarks),
    };
    assert.deepEqual([ours, found.createdAt], [repo, ms(created_on)]);
  }
  const { added, missing } = await rpc('repo.rescan');
  assert.deepEqual([added, missing], [[], []]);
  assert.deepEqual(
    readdirSync(kallithea.repos).filter((name) => /^(\.rc|rm__)/.test(name)),
    expected.not_repositories,
  );
  const [deleted, ...more] = await list('repo.listDeleted');
  // Kallithea had given the id 8 to this one.
  assert.deepEqual(
    [deleted.id, deleted.name, deleted.deletedAt, more],
    [9, 'obsolete', ms('2026-12-21 11:46:37.410'), []],
  );
});

covers('changeset_comments pull_requests votes', 'comments, pull requests and votes', async () => {
  for (const { repo, revision } of expected.changeset_comments)
    await assertComments(
      { repo, rev: revision },
      expected.changeset_comments.filter((each) => each.revision === revision),
    );
  for (const { comments, latest_vote_by_user: votes, created_on, ...request } of expected.pull_requests) {
    const one = { repo: request.target_repo, id: request.id };
    const { id, title, description, state, owner, source, target, iterations, reviewers, createdAt } =
      await rpc('pullRequest.get', one);
    assert.deepEqual(request, {
      id,
      title,
      description,
      status: state.replace('open', 'new'),
      owner: owner.username,
      source_repo: source.repo,
      source_ref: `${source.kind}:${source.name}:${iterations[0].head}`,
      target_repo: target.repo,
      target_ref: `${target.kind}:${target.name}:${iterations[0].base}`,
      revisions: (await list('pullRequest.listChangesets', one))
        .map((changeset) => changeset.id)
        .toReversed(),
      reviewers: reviewers.map(({ username }) => username),
    });
    assert.equal(createdAt, ms(created_on));
    for (const { username, vote } of reviewers) assert.equal(vote, votes[username] ?? 'not_reviewed');
    await assertComments({ repo: one.repo, pullRequestId: id }, comments);
    const cast = (await list('comment.list', { repo: one.repo, pullRequestId: id })).filter(
      ({ vote }) => vote,
    );
    assert.deepEqual(Object.fromEntries(cast.map(({ author, vote }) => [author.username, vote])), votes);
  }
  for (const { repo, revision, user, status, version, comment_id, pull_request_id } of expected.votes) {
    const request = expected.pull_requests.find(({ id }) => id === pull_request_id);
    const target = request?.target_repo;
    const comments = await list(
      'comment.list',
      target ? { repo: target, pullRequestId: pull_request_id } : { repo, rev: revision },
    );
    const { author, vote } = comments.find(({ id }) => id === comment_id);
    assert.deepEqual([author.username, vote], [user, status]);
    const [latest] = await rpc('changeset.listReviews', { repo, changesets: [revision] });
    // Kallithea shows the last vote, even one that follows another reviewer's rejection.
    const isRejected =
      request?.status === 'new' && Object.values(request.latest_vote_by_user).includes('rejected');
    if (version === 0) assert.equal(latest.status, isRejected ? 'rejected' : status);
  }
});

covers('gists', 'gists', async () => {
  for (const {
    id,
    access_id,
    type,
    owner,
    description,
    expires,
    expired,
    hg_repo,
    files,
  } of expected.gists) {
    if (expired && expires * 1000 < Date.now()) {
      await assert.rejects(rpc('gist.get', { gist: access_id }), { code: 'not_found' });
      continue;
    }
    const { gist, files: found } = await rpc('gist.open', { gist: access_id });
    assert.deepEqual(
      [gist.id, gist.type, gist.owner, gist.description, gist.expiresAt, gist.latest.author],
      [id, type, owner, description, expiry(expires), owner],
    );
    assert.deepEqual(Object.fromEntries(found.map(({ name, text }) => [name, text])), files);
    if (id === 1) assert.equal(gist.latest.hash, await hg(join(kallithea.repos, hg_repo), 'log', '-T{node}'));
  }
});

covers('followings public_journal_repos', 'followings', async () => {
  const found: string[] = [];
  for (const { name } of expected.repos) {
    for (const { username } of await list('repo.listFollowers', { repo: name }))
      found.push(`${username} ${name}`);
    if ((await rpc('repo.getFollowing', { repo: name })).inPublicJournal) found.push(`default ${name}`);
  }
  for (const { username } of expected.users.filter(({ api_key_works }) => api_key_works))
    for (const other of await list('following.listUsers', {}, keyOf(username)))
      found.push(`${username} ${other.username}`);
  assert.deepEqual(
    new Set(found),
    new Set(expected.followings.map(({ user, repo, follows_user }) => `${user} ${repo ?? follows_user}`)),
  );
  const { items } = await daemon.rpc('journal.listPublic', {}, null);
  assert.deepEqual([...new Set(items.map(({ repo }) => repo.text))], expected.public_journal_repos);
});

covers('settings ui repo_root_in_db', 'settings', async () => {
  const { auth_plugins, auth_internal_enabled, clone_ssh_tmpl, ...site } = expected.settings;
  assert.deepEqual(
    [
      [`kallithea.lib.auth_modules.auth_${signInSettings.auth_plugins}`],
      signInSettings.auth_internal_enabled,
    ],
    [auth_plugins, String(auth_internal_enabled)],
  );
  assert.equal(siteSettings.clone_ssh_tmpl.replace(':{port}', ''), clone_ssh_tmpl);
  // Faliro has no such settings, and does as these values say.
  const fixed = {
    ga_code: '',
    captcha_public_key: '',
    captcha_private_key: '',
    use_gravatar: false,
    gravatar_url: site.gravatar_url,
    show_public_icon: true,
    show_private_icon: true,
    show_version: true,
  };
  for (const [name, value] of Object.entries(site))
    assert.equal(siteSettings[name] ?? String(fixed[name]), String(value), name);
  assert.equal(siteSettings.permission_rule, 'highest');

  const row = (key: string) => expected.ui.find((each) => each.key === key);
  assert.equal(siteSettings.hook_repo_size, String(row('changegroup.kallithea_repo_size').active));
  assert.equal(siteSettings.hook_update_working_copy, String(row('changegroup.kallithea_update').active));
  const capabilities = await fetch(`${daemon.url}/hello-hg?cmd=capabilities`, {
    headers: { accept: 'application/mercurial-0.1' },
  });
  assert.equal((await capabilities.text()).includes('largefiles'), row('largefiles').active);
  // `--repos` took the place of the root in the database.
  const { folders } = await rpc('site.getSystemInfo');
  assert.deepEqual([row('/').value, folders[1].path], [expected.repo_root_in_db, kallithea.repos]);
  const { html } = await rpc('comment.preview', { repo: 'hello-git', text: 'See #12' });
  assert.match(html, /href="https:\/\/issues.example.com\/hello-git\/issue\/12"/);
});

covers('row_counts', 'no row is missing', () => {
  const rows = expected.row_counts;
  const grants = Object.keys(rows).filter(
    (table) => /(repo|group)_to_perm$/.test(table) && table !== 'users_group_to_perm',
  );
  const carried = Object.fromEntries(
    Array.from(imported.stdout.matchAll(/^ +(\d+) {2}(.*)/gm), ([, count, what]) => [what, Number(count)]),
  );
  const wanted = {
    users: rows.users - 1,
    'extra e-mail addresses': rows.user_email_map,
    'IP restrictions': rows.user_ip_map,
    'extra API keys': rows.user_api_keys,
    'SSH keys': rows.user_ssh_keys,
    'user groups': rows.users_groups,
    memberships: rows.users_groups_members,
    'journal entries': rows.user_logs,
    'repository groups': rows.groups,
    repositories: rows.repositories,
    'extra fields': rows.repositories_fields,
    grants: grants.reduce((sum, table) => sum + rows[table], 0),
    followings: rows.user_followings,
    'pull requests': rows.pull_requests,
    comments: rows.changeset_comments,
  };
  assert.deepEqual({ ...carried, ...wanted }, carried);
  assert.deepEqual([stored.comments.length, stored.users.length], [rows.changeset_comments, rows.users]);
  assert.doesNotMatch(imported.stdout, /Rows left out|Access that differs|with a change/);
});

covers('effective_permissions', "each user's rights are Kallithea's own answers", async () => {
  // Kallithea's answers leave aside that he is inactive.
  await rpc('user.update', { user: 'dave', active: true });
  for (const [user, wanted] of Object.entries<any>(expected.effective_permissions)) {
    const kinds = [
      ['repo', 'repositories', 'repository'],
      ['repoGroup', 'repositories_groups', 'group'],
      ['userGroup', 'user_groups', 'usergroup'],
    ];
    for (const [kind, part, prefix] of kinds) {
      for (const [name, permission] of Object.entries(wanted[part])) {
        const { level } = await rpc(`${kind}.explainAccess`, { [kind]: name, user });
        assert.equal(`${prefix}.${level}`, permission, `${user} on ${name}`);
      }
    }
    const all = { createRepo: true, fork: true, createUserGroup: true };
    assert.deepEqual(
      await rpc('user.getRights', { user }),
      wanted.global.includes('hg.admin') ? all : rightsIn(wanted.global),
      user,
    );
  }
});

covers('custom_hooks', "pushes run the custom hooks, and not Kallithea's", async () => {
  const hooks = (await list('hook.list')).map(({ name, command }) => [name, command]);
  assert.deepEqual(Object.fromEntries(hooks), expected.custom_hooks.mercurial);
  const cwd = tempFolder();
  const bob = userNamed('bob');
  await git(cwd, 'clone', daemon.repoUrl('_1', bob), 'git');
  await git(join(cwd, 'git'), 'commit', '--allow-empty', '-m', 'after the move');
  const pushed = await run('git', ['push'], { cwd: join(cwd, 'git') });
  assert.match(readFileSync(join(kallithea.repos, expected.custom_hooks.git[0]), 'utf8'), /custom hook ran/);
  assert.match(pushed.output, /custom hook ran/);
  assert.doesNotMatch(pushed.output, /python|kallithea|fail/i);
  assert.equal(
    await git(join(kallithea.repos, 'hello-git'), 'log', '-1', '--format=%s', 'master'),
    'after the move',
  );

  await hg(cwd, 'clone', daemon.repoUrl('products/engine', null), 'hg');
  writeFileSync(join(cwd, 'hg/new'), 'new');
  await hg(join(cwd, 'hg'), 'commit', '-Am', 'after the move');
  const { output } = await run('hg', ['push', daemon.repoUrl('products/engine', bob)], {
    cwd: join(cwd, 'hg'),
  });
  assert.match(output, /thanks for pushing/);
});

test('every part of expected.json is compared', () =>
  assert.deepEqual(covered, new Set(Object.keys(expected))));
