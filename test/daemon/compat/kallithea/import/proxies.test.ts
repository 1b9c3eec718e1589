// Proxies as Kallithea's manual sets them up, in front of what the import has made.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { examineUrl } from '../../../../../daemon/features/operating/doctor/proxy.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { startNginx } from '../../../../support/nginx.ts';
import { freePort } from '../../../../support/ports.ts';
import { attempt } from '../../../../support/run.ts';
import { runApache } from '../../../../support/shipped-proxies.ts';
import { workingCopy } from '../../../model/repos/support.ts';
import { installKallithea, keyOf, serveImported } from './support.ts';

const kallithea = await installKallithea(`
  UPDATE settings SET app_settings_value = 'kallithea.lib.auth_modules.auth_container,' || app_settings_value
    WHERE app_settings_name = 'auth_plugins';
  INSERT INTO settings (app_settings_name, app_settings_value, app_settings_type) VALUES
    ('auth_container_enabled', 'True', 'bool'), ('auth_container_header', 'HTTP_REMOTE_USER', 'unicode');`);
kallithea.editIni((text) =>
  text
    .replace('use = egg:kallithea', '$&\nfilter-with = proxy-prefix')
    .concat('\n[filter:proxy-prefix]\nprefix = /code\n'),
);
const { dataDir, stdout } = await kallithea.import();
const daemon = await serveImported(dataDir);
const asAdmin = (method: string, params = {}) => daemon.rpc(method, params, keyOf('admin'));

const passwords = join(tempFolder(), 'passwords');
const hashed = `{SHA}${createHash('sha1').update('outside').digest('base64')}`;
writeFileSync(passwords, `visitor:${hashed}\nbob:${hashed}\n`);
const login = { authorization: `Basic ${btoa('visitor:outside')}` };
const nginx = await startNginx(
  daemon,
  `auth_basic code; auth_basic_user_file ${passwords}; proxy_buffering off; proxy_set_header Host $host;
  proxy_set_header REMOTE_USER $remote_user; proxy_set_header X-Forwarded-User $remote_user;
  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; proxy_set_header X-Host $http_host;
  proxy_set_header X-Url-Scheme https;`,
);

async function pushBoth(base: string, name: string, owner: string) {
  for (const type of ['git', 'hg'] as const) {
    const repo = `${name}-${type}`;
    await asAdmin('repo.create', { name: repo, type, private: true, owner });
    const copy = await workingCopy(type);
    assert.equal(await copy.pushTo(`${base}/code/${repo}`), await copy.cloneOf(`${base}/code/${repo}`));
    const { items } = await asAdmin('journal.list', { repo, types: ['push.finished'] });
    assert.equal(items[0].actor.username, owner);
  }
}

test('the report says which engine serves, and how to move to the other', () => {
  assert.match(stdout, /http_engine = node.*proxy_http_version 1\.1.*REMOTE_USER/);
});

test('nginx speaks HTTP/1.0, signs the user in, and names them in REMOTE_USER too', async () => {
  const session = (more = {}) =>
    fetch(`${nginx.url}/code/_admin/rpc`, {
      method: 'POST',
      headers: { ...login, ...more, 'content-type': 'application/json', origin: nginx.url },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'session.get' }),
    }).then((reply): any => reply.json());
  assert.equal((await session()).result.user.username, 'visitor');
  assert.match((await session({ 'remote-user': 'admin' })).error.message, /came twice/);
  await pushBoth(nginx.url.replace('//', '//visitor:outside@'), 'nginx', 'visitor');
  const feed = await fetch(`${nginx.url}/code/nginx-git/feed/atom`, { headers: login });
  assert.ok((await feed.text()).includes(`"${nginx.url.replace('http', 'https')}/code/nginx-git/changeset/`));
});

test("a local account that nginx names gets in by its own password, and not by nginx's word", async () => {
  await asAdmin('repo.create', { name: 'bobs', type: 'git', private: true, owner: 'bob' });
  const list = () => attempt('git', ['ls-remote', `${nginx.url.replace('//', '//bob:outside@')}/code/bobs`]);
  assert.match((await list()).output, /belongs to another account[^]*403/);
  await asAdmin('user.update', { user: 'bob', password: 'outside' });
  assert.equal((await list()).code, 0);
});

test('the doctor gets past that sign-in with a login', async () => {
  const getTicket = async () => (await asAdmin('doctor.openProbes')).ticket;
  const [asked] = await examineUrl(`${nginx.url}/code`, getTicket);
  assert.match(asked!.advice[0]!, /FALIRO_PROXY_LOGIN/);
  const findings = await examineUrl(`${nginx.url}/code`, getTicket, { login: 'visitor:outside' });
  assert.equal(findings.find(({ check }) => check === 'client address')?.level, 'ok');
});

test('Apache passes a subdirectory on', async () => {
  const here = `127.0.0.1:${await freePort()}`;
  await runApache(`Listen ${here}\n<Location /code>\nProxyPass ${daemon.url}/code\n</Location>`);
  await asAdmin('user.update', { user: 'alice', password: 'behind-apache' });
  await pushBoth(`http://alice:behind-apache@${here}`, 'apache', 'alice');
});
