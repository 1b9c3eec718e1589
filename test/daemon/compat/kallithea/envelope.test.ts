import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { request } from 'undici';
import { apiMethods } from '../../../../daemon/compat/kallithea/methods/index.ts';
import { admin, engines, faliro, startDaemon } from '../../../support/daemon.ts';
import { attempt, run } from '../../../support/run.ts';
import { apiOf } from './support.ts';

const daemons = await Promise.all(
  engines.map((engine) => startDaemon({ http_engine: engine, max_rpc_size: 65_536 })),
);
const [daemon] = daemons;
const api = apiOf(daemon);
const echo = (value: unknown, id: unknown = 1) =>
  JSON.stringify({ id, api_key: admin.key, method: 'test', args: { args: value } });

for (const [index, engine] of engines.entries()) {
  const { url } = daemons[index];

  test(`${engine}: takes GET, a form's content type or none, and a chunked body`, async () => {
    const ways: any[] = [
      { method: 'GET', body: echo('hi') },
      { method: 'POST', body: echo('hi'), headers: { 'content-type': 'application/x-www-form-urlencoded' } },
      { method: 'POST', body: [Buffer.from(echo('hi'))].values() },
    ];
    for (const way of ways) {
      const { body } = await request(`${url}/_admin/api`, way);
      assert.deepEqual(await body.json(), { id: 1, result: 'hi', error: null });
    }
    const { error }: any = await (await fetch(`${url}/_admin/api`)).json();
    assert.equal(error, 'No Content-Length in request');
  });

  test(`${engine}: a request over a limit is told which`, async () => {
    const { post } = apiOf(daemons[index]);
    assert.match((await post(echo('x'.repeat(70_000)))).error, /max_rpc_size/);
    assert.match((await post('['.repeat(100))).error, /max_rpc_depth/);
  });
}

test('any id and any value come back as sent', async () => {
  const long = Array.from({ length: 401 }, (_, index) => ({ index }));
  await fc.assert(
    fc.asyncProperty(fc.jsonValue({ maxDepth: 3 }), fc.jsonValue({ maxDepth: 3 }), async (value, id) => {
      const sent = JSON.parse(echo(value, id));
      assert.deepEqual(await api.post(echo(value, id)), { id: sent.id, result: sent.args.args, error: null });
    }),
    {
      seed: 1,
      numRuns: 40,
      examples: [
        [long, 1],
        [long.slice(1), 1],
      ],
    },
  );
});

test('a body that is no JSON object is refused, and never quoted', async () => {
  for (const body of ['[1]', '7', 'null', `{"api_key": "${admin.key}" oops`]) {
    const { id, error } = await api.post(body);
    assert.equal(id, null);
    assert.match(error, /^JSON parse error ERR:/);
    assert.ok(!error.includes(admin.key));
  }
});

test('unknown names are refused, also those that every object has', async () => {
  assert.equal(await api.error('constructor'), 'No such method: constructor');
  assert.equal(await api.error('repo.list'), 'No such method: repo.list');
  assert.equal(await api.error('get_repos', { toString: 1 }), 'Unknown `toString` arg in JSON DATA');
  assert.equal(await api.error('get_repos', { a: 1, b: 2 }), 'Unknown `a`, `b` arg in JSON DATA');
  assert.equal(await api.error('get_repo', { repoid: [1] }), '`repoid` must be a string or a number');
});

test('no odd value makes a method fail inside', async () => {
  const user = await daemon.createUser('prober');
  const odd = [null, true, -1, 1.5, 1e300, '', '\0', '../x', '9'.repeat(40), 'x'.repeat(5000), [], {}];
  for (const { name, required = {} } of apiMethods.filter((method) => method.required)) {
    for (const [index, value] of odd.entries()) {
      const args = Object.fromEntries(Object.keys(required).map((arg) => [arg, value]));
      const { error } = await api.send(name, args, index % 4 === 0 ? user : admin);
      assert.doesNotMatch(error ?? '', /internal error/, `${name} ${JSON.stringify(args).slice(0, 100)}`);
    }
  }
});

test('an extra key works until it is removed, and only from allowed addresses', async () => {
  await daemon.createUser('roamer');
  const extra = await daemon.rpc('user.addApiKey', { user: 'roamer' });
  assert.equal((await api.result('get_user', {}, extra)).username, 'roamer');
  await daemon.rpc('user.update', { user: 'roamer', networks: ['192.0.2.0/24'] });
  assert.equal(await api.error('get_user', {}, extra), 'Invalid API key');
  await daemon.rpc('user.update', { user: 'roamer', networks: [] });
  await daemon.rpc('user.removeApiKey', { user: 'roamer', id: extra.id });
  assert.equal(await api.error('get_user', {}, extra), 'Invalid API key');
});

test('`faliro call` reaches the methods without a key', async () => {
  const call = [faliro, 'call', '--data', daemon.dataDir];
  const made = await run(process.execPath, [...call, 'create_repo', 'repo_name:local', 'private:false']);
  assert.equal(JSON.parse(made.stdout).repo.private, false);
  const refused = await attempt(process.execPath, [...call, 'get_repo', 'repoid:absent']);
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /repository `absent` does not exist/);
});
