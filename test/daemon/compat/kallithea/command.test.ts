import assert from 'node:assert/strict';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { admin, faliro, startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { attempt } from '../../../support/run.ts';

const daemon = await startDaemon();
const credentials = [`--apihost=${daemon.url}`, `--apikey=${admin.key}`];
const kallitheaApi = (home: string, ...args: string[]) =>
  attempt(process.execPath, [join(dirname(faliro), 'kallithea-api.js'), ...args], { env: { HOME: home } });

test("prints an error as the manual shows, with Kallithea's status 0", async () => {
  const { code, stdout } = await kallitheaApi(tempFolder(), ...credentials, 'get_repo');
  const error = 'ERROR:"Missing non optional `repoid` arg in JSON DATA"';
  assert.equal(stdout, `Calling method get_repo => ${daemon.url}\nServer response\n${error}\n`);
  assert.equal(code, 0);
});

test('--save-config keeps host and key in a private file, which later calls use', async () => {
  const home = tempFolder();
  const saved = await kallitheaApi(home, '--save-config', ...credentials);
  const file = join(home, '.config/kallithea');
  assert.ok(!saved.output.includes(admin.key));
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.deepEqual(JSON.parse(readFileSync(file, 'utf8')), { apikey: admin.key, apihost: daemon.url });

  const { stdout } = await kallitheaApi(home, 'create_repo', 'repo_name:made', 'landing_rev:branch:stable');
  assert.match(stdout, /^Server response\n\{\n {4}"msg": "Created new repository `made`",\n {4}"repo": \{/m);
  assert.equal((await daemon.rpc('repo.get', { repo: 'made' })).landingRev, 'branch:stable');
  assert.match((await kallitheaApi(home, '--apikey=wrong', 'get_repos')).stdout, /ERROR:"Invalid API key"/);
});

test('--config names another file, and --format json prints only the result', async () => {
  const home = tempFolder();
  const config = join(home, 'other.json');
  writeFileSync(config, '{}', { mode: 0o644 });
  await kallitheaApi(home, '--config', config, '--save-config', `--apihost=${daemon.url}/`, credentials[1]);
  assert.equal(statSync(config).mode & 0o777, 0o600);
  const { stdout } = await kallitheaApi(home, '--config', config, '--format', 'json', 'get_user');
  assert.equal(JSON.parse(stdout).username, 'admin');
});

test('a slip gets one line that names it, and status 1', async () => {
  const home = tempFolder();
  const broken = join(home, 'broken');
  writeFileSync(broken, `apikey = ${admin.key}`);
  const slips: [string[], RegExp][] = [
    [['get_repos'], /give --apikey and --apihost/],
    [['--save-config', credentials[0]], /requires --apikey and --apihost/],
    [[...credentials, 'get_repo', 'demo'], /key:value/],
    [['--apihost=nowhere', credentials[1], 'get_repos'], /must be a URL/],
    [['--config', broken, 'get_repos'], /broken must be a JSON object/],
    [[`--apihost=${daemon.url}/elsewhere`, credentials[1], 'get_repos'], /status 404/],
  ];
  for (const [args, message] of slips) {
    const { code, stderr } = await kallitheaApi(home, ...args);
    assert.match(stderr, message);
    assert.match(stderr, /^kallithea-api: .*\n$/);
    assert.ok(!stderr.includes(admin.key));
    assert.equal(code, 1);
  }
});
