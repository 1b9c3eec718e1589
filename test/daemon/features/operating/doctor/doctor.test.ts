import assert from 'node:assert/strict';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { loadSettings } from '../../../../../daemon/base/config/load-settings.ts';
import { examineInstallation } from '../../../../../daemon/features/operating/doctor/installation.ts';
import { examineUrl } from '../../../../../daemon/features/operating/doctor/proxy.ts';
import { makeCertificate } from '../../../../support/certificate.ts';
import { admin, faliro, startDaemon } from '../../../../support/daemon.ts';
import { listFiles, tempFolder } from '../../../../support/fixtures.ts';
import { startNginx, STREAMING } from '../../../../support/nginx.ts';
import { freePort } from '../../../../support/ports.ts';
import { attempt } from '../../../../support/run.ts';
import { startShippedProxy } from '../../../../support/shipped-proxies.ts';

const certificate = await makeCertificate();
const [daemon, untrusting] = await Promise.all([
  startDaemon({ trusted_proxies: '127.0.0.1', url_prefix: '/code' }),
  startDaemon({ hg_enabled: false, https_fixup: true, http_engine: 'node' }),
]);
const prefix = '/code';

const doctor = (args: string[], env = {}) =>
  attempt(process.execPath, [faliro, 'doctor', ...args], {
    cwd: tempFolder(),
    env: { ...certificate.env, ...env },
  });
const examine = (url: string, server = daemon) =>
  examineUrl(url, async () => (await server.rpc('doctor.openProbes')).ticket);

/** All that is not well, by check, as one text each. The tests cannot know a proxy's URL before it starts. */
function complaints(findings): Record<string, string> {
  const bad = findings.filter(
    ({ level, message }) => level !== 'ok' && !/^links in mail|may fill$/.test(message),
  );
  return Object.fromEntries(
    bad.map(({ check, level, message, advice }) => [check, [level, message, ...advice].join(' | ')]),
  );
}

function assertComplaints(findings, expected: Record<string, RegExp>) {
  const found = complaints(findings);
  assert.deepEqual(Object.keys(found).sort(), Object.keys(expected).sort(), JSON.stringify(found));
  for (const [check, pattern] of Object.entries(expected)) assert.match(found[check]!, pattern);
}

test('the shipped nginx.conf passes, by the data folder', async () => {
  const { url } = await startShippedProxy('nginx', daemon, certificate, { prefix });
  const { code, stdout } = await doctor(['--data', daemon.dataDir, '--url', `${url}/`]);
  assert.equal(code, 0, stdout);
  for (const line of [
    /ok +Git: \d/,
    /ok +Mercurial: \d/,
    /ok +uploads: streamed/,
    /ok +WebSocket/,
    /ok +scheme: https/,
  ])
    assert.match(stdout, line);
  assert.ok(stdout.includes(`In Faliro: canonical_url = ${url}\n`));
});

test('the shipped apache.conf passes, by a key', async () => {
  const { url } = await startShippedProxy('apache', daemon, certificate, { prefix });
  const { code, stdout } = await doctor(['--url', url, '--json'], { FALIRO_API_KEY: admin.key });
  const { findings } = JSON.parse(stdout);
  assertComplaints(findings, {});
  assert.equal(code, 0);
  for (const name of ['repos_dir', 'body size', 'replies'])
    assert.ok(
      findings.some(({ check }) => check === name),
      name,
    );
});

describe('wrong proxies', { concurrency: true }, () => {
  test("nginx's defaults", async () => {
    const { url } = await startNginx(daemon, '');
    assertComplaints(await examine(url), { 'HTTP version': /^problem.*nginx: proxy_http_version 1\.1;/ });
  });

  test('nginx that names the user in REMOTE_USER', async () => {
    const { url } = await startNginx(daemon, `${STREAMING} proxy_set_header REMOTE_USER $remote_user;`);
    assertComplaints(await examine(url), {
      'header names':
        /^problem.*with _ or \. in its name.*remove proxy_set_header REMOTE_USER.*http_engine = node/,
    });
  });

  test("a header of git's that the engine cannot read, unless the way drops or serves it", async () => {
    const env = {
      GIT_CONFIG_COUNT: '1',
      GIT_CONFIG_KEY_0: 'http.extraHeader',
      GIT_CONFIG_VALUE_0: 'X_Id: s3cret',
    };
    const ask = async (server, url) => (await doctor(['--data', server.dataDir, '--url', url], env)).output;
    const direct = await ask(daemon, daemon.url);
    assert.match(direct, /PROBLEM +git's headers: git on this machine sends X_Id, /);
    assert.doesNotMatch(direct, /s3cret/);
    for (const output of [
      await ask(daemon, (await startNginx(daemon)).url),
      await ask(untrusting, untrusting.url),
    ]) {
      assert.match(output, /ok +uploads/);
      assert.doesNotMatch(output, /git's headers/);
    }
  });

  test('nginx with nothing but HTTP/1.1', async () => {
    const directives =
      'proxy_http_version 1.1; proxy_ignore_headers X-Accel-Buffering; gzip on; gzip_types *; proxy_set_header Authorization "";';
    const { url } = await startNginx(untrusting, directives);
    assertComplaints(await examine(url, untrusting), {
      'body size': /push of 2 MiB with 413; it takes 1 MiB \| nginx: client_max_body_size 0;$/,
      uploads: /proxy_request_buffering off/,
      replies: /proxy_buffering off/,
      WebSocket: /426.*proxy_set_header Upgrade/,
      Host: /proxy_set_header Host/,
      Authorization: /drops it/,
      'client address': /trusted_proxies = 127\.0\.0\.1 .*X-Forwarded-For/,
    });
  });

  test('Apache that spools, passes no WebSockets, and gives the wrong scheme', async () => {
    const { url } = await startShippedProxy('apache', daemon, certificate, {
      prefix,
      edits: [
        ['SSLEngine on', ''],
        ['LimitRequestBody 0', 'SetEnv proxy-sendcl 1'],
        [' upgrade=websocket disablereuse', ' disablereuse'],
        ['expr=%{REQUEST_SCHEME}', 'https'],
      ],
    });
    assertComplaints(await examine(url.replace('https', 'http')), {
      uploads: /Apache: remove SetEnv proxy-sendcl/,
      WebSocket: /Apache: add upgrade=websocket/,
      scheme: /takes this URL for https/,
    });
  });

  test('a prefix that the server does not expect, passed on or taken off', async () => {
    const passing = await startNginx(untrusting);
    assertComplaints(await examine(`${passing.url}/git`, untrusting), { prefix: /url_prefix = \/git \|/ });
    const stripping = await startNginx(daemon, `${STREAMING} rewrite ^/git(.*) $1 break;`);
    assert.match(
      complaints(await examine(`${stripping.url}/git`))['prefix']!,
      /is "\/code".*url_prefix = \/git$/,
    );
  });

  test('a way that leads nowhere, elsewhere, or to an unknown certificate', async () => {
    const closed = { url: `http://127.0.0.1:${await freePort()}` };
    const secure = await startShippedProxy('nginx', daemon, certificate);
    for (const [url, connection] of [
      [closed.url, /ECONNREFUSED/],
      [(await startNginx(closed)).url, /status 502.*proxy_pass/],
      [untrusting.url, /another Faliro/],
      [secure.plainUrl, /redirects to https:/],
      [secure.url, /NODE_EXTRA_CA_CERTS/],
    ] as const) {
      assertComplaints(await examine(url), { connection });
    }
  });
});

test('the probes are shut to all without a ticket, and metrics to all without a token', async () => {
  for (const [method, probe] of [
    ['GET', 'echo'],
    ['GET', 'stream'],
    ['POST', 'upload'],
  ]) {
    const headers = { 'x-doctor-ticket': 'f'.repeat(40) };
    assert.equal((await fetch(`${daemon.url}/_admin/doctor/${probe}`, { method, headers })).status, 403);
  }
  await assert.rejects(daemon.rpc('doctor.openProbes', {}, null), { code: 'unauthenticated' });
  assert.equal(
    (await fetch(`${daemon.url}/_admin/metrics`, { headers: { authorization: 'Bearer ' } })).status,
    404,
  );
});

test('a setting without effect is logged at the start', () => {
  assert.ok(untrusting.log().some(({ level, setting }) => level === 'warn' && setting === 'https_fixup'));
});

test('a stopped server is examined without a change to its folder', async () => {
  const folder = tempFolder();
  writeFileSync(join(folder, 'faliro.ini'), '[app:main]\ngit_path = no-such-git\n');
  const { code, output } = await doctor(['--data', folder]);
  assert.equal(code, 1);
  for (const line of [
    /PROBLEM +Git: .*install the package git/,
    /ok +Mercurial/,
    /not made yet/,
    /problems: 1,/,
  ])
    assert.match(output, line);
  assert.deepEqual(listFiles(folder), ['faliro.ini']);
});

test('folders, secrets and settings', async () => {
  const data_dir = tempFolder();
  const file = join(data_dir, 'file');
  writeFileSync(file, '');
  const look = (flags) => examineInstallation(loadSettings({ flags: { data_dir, ...flags }, env: {} }), []);
  for (const [flags, expected] of [
    [{}, {}],
    [{ repos_dir: file }, { repos_dir: /is not a folder/ }],
    [{ min_free_disk: '4000TiB' }, { data_dir: /pushes are refused/, repos_dir: /pushes are refused/ }],
    [{ push_memory: '100TiB' }, { push_memory: /leaves too little/ }],
    [{ host: '0.0.0.0' }, { host: /unencrypted/ }],
    [{ host: '0.0.0.0', trusted_proxies: '127.0.0.1 ::1' }, { host: /unencrypted/ }],
    [{ host: '0.0.0.0', trusted_proxies: '10.0.0.1' }, {}],
    [{ tls_certificate: file }, { TLS: /holds no PEM/ }],
    [{ trusted_proxies: '0.0.0.0/0' }, { trusted_proxies: /^problem/ }],
    [{ use_htsts: 'true' }, { use_htsts: /no effect/ }],
    [{ canonical_url: 'https://example.com/code' }, { canonical_url: /url_prefix is ""/ }],
    [{ canonical_url: 'http://example.com', force_https: 'true' }, { canonical_url: /force_https is on/ }],
  ] as const) {
    assertComplaints(await look(flags), expected);
  }
  mkdirSync(join(data_dir, 'store'), 0o700);
  assertComplaints(await look({}), { secrets: /instance.key is missing/ });
  writeFileSync(join(data_dir, 'instance.key'), '');
  chmodSync(join(data_dir, 'instance.key'), 0o644);
  assertComplaints(await look({}), { secrets: /chmod o-rwx/ });
});
