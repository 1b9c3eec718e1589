// The sample in the shape of Kallithea 0.3, with the oddities that years of use leave behind.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { hg } from '../../../../support/run.ts';
import { basic, whoIs } from '../../../../support/sign-in.ts';
import { expected, fingerprint, installKallithea, keyOf, ms, serveImported } from './support.ts';

const kallithea = await installKallithea();
const permission = (name: string) =>
  `(SELECT permission_id FROM permissions WHERE permission_name = '${name}')`;
const setting = (name: string, value: string) =>
  `INSERT INTO settings VALUES (${++lastId}, '${name}', '${value}', 'unicode');`;
const ui = (section: string, key: string, value: string) =>
  `INSERT INTO ui VALUES (${++lastId}, '${section}', '${key}', '${value}', 1);`;
let lastId = 100;

kallithea.withDatabase((db) => {
  // Without its constraints, as 0.3 declared next to none.
  for (const table of Object.keys(expected.row_counts)) {
    db.exec(
      `CREATE TABLE loose AS SELECT * FROM "${table}"; DROP TABLE "${table}"; ALTER TABLE loose RENAME TO "${table}"`,
    );
    // `default` need not be the first user.
    for (const { name } of db.all(`PRAGMA table_info("${table}")`) as any[])
      if (/^(follows_)?user_id$/.test(name))
        db.exec(`UPDATE "${table}" SET ${name} = 3 - ${name} WHERE ${name} < 3`);
  }
  db.exec(`
    DROP TABLE alembic_version; DROP TABLE user_ssh_keys;
    CREATE TABLE db_migrate_version AS SELECT 31 AS version;
    CREATE TABLE notifications AS SELECT 1 AS notification_id;
    ALTER TABLE users ADD inherit_default_permissions BOOLEAN DEFAULT 1;
    ALTER TABLE users_groups ADD users_group_inherit_default_permissions BOOLEAN DEFAULT 1;
    ALTER TABLE repositories ADD enable_locking BOOLEAN; ALTER TABLE repositories ADD locked TEXT;
    ALTER TABLE groups ADD enable_locking BOOLEAN;

    UPDATE users SET extern_type = 'rhodecode' WHERE extern_type = 'internal';
    UPDATE users SET inherit_default_permissions = 0, email = NULL, firstname = NULL,
      password = '${createHash('sha256').update('from windows').digest('hex')}' WHERE username = 'bob';
    UPDATE users_groups SET users_group_inherit_default_permissions = 0,
      group_data = CAST('{"extern_type": "crowd"}' AS BLOB) WHERE users_group_name = 'reviewers';
    INSERT INTO users (user_id, username, active, email) VALUES (20, 'Alice', 1, 'ALICE@example.com');
    INSERT INTO user_ip_map VALUES (10, 2, '127.0.0.0/8', 1), (11, 20, 'nonsense', 1);

    UPDATE groups SET enable_locking = 1 WHERE group_name = 'internal';
    UPDATE repositories SET enable_locking = 1, locked = '4:1500000000.5', landing_revision = 'tip', description = NULL,
      clone_uri = 'https://mirror:s3cret@example.com/engine' WHERE repo_name = 'products/engine';
    UPDATE repositories SET locked = '3:None', clone_uri = 'ssh://example.com/x' WHERE repo_id = 2;
    UPDATE repositories SET repo_name = 'my--notes', user_id = 77 WHERE repo_id = 6;
    UPDATE repositories SET private = 1 WHERE repo_name = 'hello-git-bob';
    INSERT INTO repositories (repo_id, repo_name, repo_type, user_id) VALUES (20, '../outside', 'git', 1), (21, 'lost/gone', 'git', 1);
    INSERT INTO repo_to_perm (repo_to_perm_id, user_id, permission_id, repository_id) VALUES
      (50, 99, ${permission('repository.admin')}, 1), (51, 4, ${permission('repository.read')}, 1);
    UPDATE user_to_perm SET permission_id = ${permission('hg.register.manual_activate')} WHERE permission_id = ${permission('hg.register.none')};
    UPDATE changeset_comments SET text = '*stress*', user_id = 60 WHERE comment_id = 5;

    DELETE FROM settings WHERE app_settings_name IN ('stylify_metalabels', 'auth_plugins', 'repository_fields', 'ga_code');
    ${setting('stylify_metatags', 'True')} ${setting('ga_code', 'UA-1')} ${setting('default_repo_enable_locking', 'True')}
    ${setting('auth_plugins', 'kallithea.lib.auth_modules.auth_internal,kallithea.lib.auth_modules.auth_ldap,our.auth_magic')}
    ${setting('auth_ldap_host', '127.0.0.1')} ${setting('auth_ldap_dn_pass', 'ldap-secret')} ${setting('auth_ldap_attr_email', '')}
    UPDATE ui SET ui_key = replace(ui_key, 'kallithea_', '');
    UPDATE ui SET ui_value = '${kallithea.repos}' WHERE ui_key = '/';
    ${ui('hooks', 'changegroup.push_logger', 'python:kallithea.lib.hooks.log_push_action')}
    ${ui('hooks', 'preoutgoing.pre_pull', 'python:kallithea.lib.hooks.pre_pull')}
    ${ui('web', 'push_ssl', 'true')} ${ui('phases', 'publish', 'false')}
    ALTER TABLE settings RENAME TO rhodecode_settings; ALTER TABLE ui RENAME TO rhodecode_ui;
    PRAGMA journal_mode = wal;`);
});
renameSync(join(kallithea.repos, 'notizbücher'), join(kallithea.repos, 'my--notes'));
kallithea.editIni((text) =>
  text
    .replace('sqlalchemy.url', 'sqlalchemy.db1.url')
    .replace('session.timeout = 2592000', 'beaker.session.timeout = 604800 ; a week')
    .replace(
      'issue_sub =',
      'issue_prefix = #\nissue_pat2 = (unclosed\nissue_server_link2 = /{id}\nissue_prefix2 =',
    )
    .replace(
      'use = egg:kallithea',
      'filter-with = proxy-prefix\nlang = de\ngit_rev_filter = --no-merges\nshow_sha_lenght = 8\nlock_ret_code = 999',
    )
    .concat('\n[filter:proxy-prefix]\nprefix = /code\n'),
);
const gist = join(kallithea.repos, '.rc_gist_store/3');
await hg(gist, 'update');
writeFileSync(join(gist, 'später.bin'), Buffer.from([0, 255]));
await hg(gist, 'commit', '-Am', 'second');

const untouched = fingerprint(kallithea.home);
kallithea.argsFor = (dataDir) => ['import-kallithea', kallithea.ini, '--data', dataDir];
const { dataDir, stdout } = await kallithea.import('Europe/Berlin');
const daemon = await serveImported(dataDir);
const rpc = (method: string, params = {}) => daemon.rpc(method, params, keyOf('admin'));
const valuesOf = async (method: string) =>
  Object.fromEntries((await rpc(method)).map(({ name, value, isSet }) => [name, isSet ?? value]));

test('the report names all that was not carried as it was', () => {
  for (const line of [
    /of Kallithea 0\.3\n/,
    /admin has the id 2, since 1 belongs to `default`/,
    /user `Alice` is now `Alice-20`/,
    /the address `ALICE@example.com` of Alice-20: alice has it too/,
    /bob has the stand-in address user-4@faliro.invalid/,
    /an IP restriction of Alice-20: `nonsense` is not an IP address/,
    /Rename the repository `my--notes`: its name must not/,
    /repository `my--notes` had no owner, and is now owned by admin/,
    /repository "..\/outside": its name is no safe path/,
    /the group `lost` was made, to hold `lost\/gone`/,
    /`lost\/gone` has no readable git repository on disk/,
    /the remote of `hello-hg`: url: over SSH it must be set again/,
    /repo_to_perm row 50: user_id 99/,
    /the setting ga_code/,
    /the sign-in module our.auth_magic/,
    /push_ssl/,
    /Rewrite issue_pat2/,
    /line \d+: git_rev_filter has no effect/,
    /line \d+: show_sha_lenght is no setting; did you mean show_sha_length\?/,
    /line \d+: lock_ret_code must be/,
    /inboxes: 1/,
  ])
    assert.match(stdout, line);
  assert.doesNotMatch(stdout, /s3cret|ldap-secret/);
  assert.doesNotMatch(readFileSync(join(dataDir, 'store/data.mdb'), 'latin1'), /s3cret|ldap-secret/);
  assert.deepEqual(
    fingerprint(kallithea.home).filter((line) => !/^repos\/(?!\.rc)/.test(line)),
    untouched.filter((line) => !/^repos\/(?!\.rc)/.test(line)),
  );
});

test('a lower grant still restricts, and opting out of the defaults still counts', async () => {
  const level = async (kind: string, name: string, user: string) =>
    (await rpc(`${kind}.explainAccess`, { [kind]: name, user })).level;
  assert.equal(await level('repo', 'hello-hg', 'carol'), 'none');
  assert.equal(await level('repo', 'hello-git', 'bob'), 'write');
  assert.equal(await level('repoGroup', 'products/web', 'alice'), 'read');
  const rights = async (user: string) => Object.values(await rpc('user.getRights', { user }));
  assert.deepEqual(await rights('alice'), [true, true, false]);
  assert.deepEqual(await rights('bob'), [false, false, false]);
  assert.deepEqual(await rights('carol'), [false, false, false]);
  assert.deepEqual(await rights('frank'), [false, true, false]);
  assert.deepEqual((await rpc('defaults.get')).networks, ['127.0.0.0/8']);
  assert.deepEqual((await rpc('user.get', { user: 'bob' })).networks, ['0.0.0.0/0', '::/0']);
  assert.deepEqual((await rpc('user.get', { user: 20 })).networks, ['0.0.0.0/32']);
});

test('users, locks, remotes and texts keep their meaning', async () => {
  assert.equal(await whoIs(daemon, basic('bob', 'from windows')), 'bob');
  const admin = await rpc('user.get');
  assert.deepEqual([admin.id, admin.createdAt], [2, ms(expected.users[0].created_on) - 3600_000]);
  assert.equal((await rpc('userGroup.get', { userGroup: 'reviewers' })).externType, 'crowd');
  const { lock, enableLocking, landingRev, description } = await rpc('repo.get', { repo: 'products/engine' });
  assert.deepEqual(
    [lock, enableLocking, landingRev, description],
    [{ username: 'bob', since: 1500000000500 }, true, 'rev:tip', ''],
  );
  assert.equal((await rpc('repo.get', { repo: 'hello-hg' })).lock.username, 'alice');
  assert.equal((await rpc('repoGroup.get', { repoGroup: 'internal' })).enableLocking, true);
  const { url, hasCredentials } = await rpc('repo.getRemote', { repo: 'products/engine' });
  assert.deepEqual([url, hasCredentials], ['https://example.com/engine', true]);
  assert.equal((await rpc('repo.rename', { repo: 'my--notes', name: 'notes' })).id, 6);

  const [{ html, author }] = (await rpc('comment.list', { repo: 'hello-hg', rev: '0' })).items;
  assert.match(html, /<em>stress<\/em>/);
  assert.deepEqual(
    [author.id, (await rpc('user.create', { username: 'next', email: 'next@example.com' })).id],
    [60, 61],
  );
  const [forked] = (await rpc('journal.list', { types: ['repo.forked'] })).items;
  assert.deepEqual(forked.data, { fork: null });
  const { items } = await rpc('gist.listRevisions', { gist: '3' });
  assert.deepEqual(
    items.map(({ author: by, files }) => [by, files.map(({ name, size }) => `${name} ${size}`)]),
    [
      ['Tester', ['later.txt 6', 'später.bin 2']],
      ['carol', ['later.txt 6']],
    ],
  );
});

test('settings come from their old names', async () => {
  const site = await valuesOf('site.getSettings');
  const wanted = {
    permission_rule: 'specific',
    registration: 'approved',
    stylify_metalabels: 'true',
    repository_fields: 'false',
    default_repo_enable_locking: 'true',
    hook_repo_size: 'true',
  };
  assert.deepEqual({ ...site, ...wanted }, site);
  const signIn = await valuesOf('signIn.getSettings');
  const ldap = {
    auth_plugins: 'internal,ldap',
    auth_ldap_enabled: 'false',
    auth_ldap_host: '127.0.0.1',
    auth_ldap_dn_pass: true,
    auth_ldap_attr_email: '',
  };
  assert.deepEqual({ ...signIn, ...ldap }, { ...signIn, auth_plugins: signIn.auth_plugins.replace(' ', '') });
  assert.deepEqual(
    (await rpc('hook.list')).items.map(({ name }) => name),
    ['changegroup.announce'],
  );
  assert.equal(readFileSync(join(dataDir, 'hgrc'), 'utf8'), '[phases]\npublish = false\n');
  const ini = readFileSync(join(dataDir, 'faliro.ini'), 'utf8').split('\n');
  for (const line of [
    'url_prefix = /code',
    'session_days = 7',
    'lang = de',
    'issue_prefix = #',
    'hg_config = %(here)s/hgrc',
  ])
    assert.ok(ini.includes(line), line);
});
