import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Secret, TOTP } from 'otpauth';
import { faliro, startDaemon } from '../../support/daemon.ts';
import { tempFolder } from '../../support/fixtures.ts';
import { attempt, git } from '../../support/run.ts';
import { basic, whoIs } from '../../support/sign-in.ts';

const cwd = tempFolder();
const [dataDir, repos] = [join(cwd, 'faliro-data'), join(cwd, '100% ours')];
const cli = (line: string, input = '') =>
  attempt(process.execPath, [faliro.replace(/faliro\.js$/, 'kallithea-cli.js'), ...line.split(' ')], {
    cwd,
    input,
  });

async function succeed(line: string, input?: string) {
  const { code, stdout, output } = await cli(line, input);
  assert.equal(code, 0, output);
  return stdout;
}

async function addBare(name: string) {
  mkdirSync(repos, { recursive: true });
  await git(repos, 'init', '--bare', '-b', 'main', name);
}

test('config-create writes a file, and later merges into it', async () => {
  await succeed('config-create my.ini port=8080 hg_enabled=false [handler_console] formatter=color');
  const written = readFileSync(join(cwd, 'my.ini'), 'utf8');
  assert.match(written, /\[server:main\][^[]*\n#port = 5000\nport = 8080\n/);
  assert.match(written, /\n\[handler_console\]\nformatter = color\n$/);

  // As if an older version had written it, and somebody had edited it since.
  writeFileSync(
    join(cwd, 'my.ini'),
    written.replace(/^#git_verify.*\n/m, '').replace('port = 8080', '; ours\nport = 8080'),
  );
  assert.match(
    await succeed('make-config Kallithea my.ini port=8081'),
    /Set: port\n {2}Added as comments.*: git_verify\n$/,
  );
  const merged = readFileSync(join(cwd, 'my.ini'), 'utf8');
  assert.match(merged, /\n; ours\nport = 8081\n[^]*\n#git_verify = after\n\n\[handler_console\]/);

  assert.match(
    (await cli('config-create my.ini port=web')).stderr,
    /my.ini, line \d+: port must be a whole number/,
  );
  assert.equal(readFileSync(join(cwd, 'my.ini'), 'utf8'), merged);
});

test('db-create asks, adds what is on disk, and never replaces a store unasked', async () => {
  await addBare('team/site');
  const asked = await succeed(
    'db-create --config_file my.ini',
    `${repos}\n\nfirst-secret\nfirst@example.com\n`,
  );
  assert.match(asked, /with the administrator admin\.\nAdded team\/site\n1 added/);
  assert.equal(existsSync(join(dataDir, 'admin-password')), false);

  const again =
    'setup-db my.ini --user=boss --password=boss-secret --email=boss@example.com --no-public-access';
  assert.match((await cli(again)).stderr, /no answer, so nothing was changed; --force-yes/);
  assert.match(await succeed(again, 'n\n'), /Nothing was changed/);
  assert.deepEqual(
    readdirSync(dataDir).filter((name) => name.startsWith('replaced')),
    [],
  );
  const aside = /The old store is kept in (.*)/.exec(await succeed(again, 'y\n\n'))![1];
  assert.match(readFileSync(join(aside, 'store/data.mdb'), 'latin1'), /first@example.com/);
  assert.match(await succeed('upgrade-db my.ini'), /^The store is up to date/);
});

test('with the daemon running', async (context) => {
  const daemon = await startDaemon({ repos_dir: repos, hg_enabled: false }, { dataDir });
  async function rpc(method: string, params = {}, password = 'boss-secret') {
    const headers = { 'content-type': 'application/json', authorization: basic('boss', password) };
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    const { result, error }: any = await (
      await fetch(`${daemon.url}/_admin/rpc`, { method: 'POST', headers, body })
    ).json();
    return result ?? assert.fail(error.message);
  }
  assert.equal((await rpc('defaults.get')).anonymous, false);
  assert.match(
    (await cli('db-create -c my.ini --force-yes')).stderr,
    /another Faliro process is using .*; stop it first/,
  );

  await context.test('repo-update-metadata and repo-scan follow the disk', async () => {
    assert.equal((await rpc('repo.get', { repo: 'team/site' })).tip, null);
    const work = tempFolder();
    await git(work, 'init', '-b', 'main');
    await git(work, 'commit', '--allow-empty', '-m', 'by hand');
    await git(work, 'push', join(repos, 'team/site'), 'main');
    assert.equal(
      await succeed('repo-update-metadata -c my.ini team/site'),
      'Updated team/site\n1 checked, 1 updated.\n',
    );
    const { tip, changedAt } = await rpc('repo.get', { repo: 'team/site' });
    assert.deepEqual([tip.message.trim(), changedAt], ['by hand', tip.date]);

    await addBare('new');
    rmSync(join(repos, 'team/site'), { recursive: true });
    assert.match(await succeed('repo-scan my.ini --delete-obsolete'), /^Added new\nRemoved team\/site\n/);
  });

  await context.test('reset-password gets past a second factor and a broken chain', async () => {
    const boss = await rpc('user.addApiKey', { description: 'test' });
    const { secret } = await rpc('secondFactor.prepare');
    const code = new TOTP({ secret: Secret.fromBase32(secret) }).generate();
    await rpc('secondFactor.enable', { secret, code, password: 'boss-secret' });
    await daemon.rpc('signIn.updateSettings', { values: { auth_plugins: 'internal, container' } }, boss);
    await daemon.rpc('user.update', { user: 'boss', externType: 'container' }, boss);
    await daemon.rpc(
      'signIn.updateSettings',
      { values: { auth_plugins: 'container', auth_internal_enabled: false } },
      boss,
    );
    assert.equal(await whoIs(daemon, basic('boss', 'boss-secret')), 'unauthenticated');

    assert.match(
      await succeed('reset-password -c my.ini', 'new secret\n'),
      /second factor off\.\nSwitched the sign-in method `internal` on/,
    );
    assert.equal(await whoIs(daemon, basic('boss', 'new secret')), 'boss');
  });
});

test("Kallithea's other commands say what to do", async () => {
  assert.match(await succeed('front-end-build --no-install-deps'), /^Nothing to do/);
  const { code, stderr } = await cli('ishell -c my.ini');
  assert.match(`${code} ${stderr}`, /^1 kallithea-cli: ishell has no meaning here: .*faliro call/);
});

test("a command that is given Kallithea's ini file points to the import", async () => {
  mkdirSync(join(cwd, 'old'));
  writeFileSync(join(cwd, 'old/my.ini'), '[app:main]\nsqlalchemy.url = sqlite:///kallithea.db\n');
  assert.match(
    (await cli('make-index old/my.ini -f')).stderr,
    /holds no Faliro data; .*faliro import-kallithea/,
  );
});
