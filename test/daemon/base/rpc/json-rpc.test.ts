import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { parseJson } from '../../../../daemon/base/system/parse-json.ts';
import { rpcRoute } from '../../../../daemon/base/rpc/rpc-route.ts';
import { admin, engines, startDaemon } from '../../../support/daemon.ts';
import { startServer } from '../http/support.ts';

const daemons = await Promise.all(
  engines.map((http_engine) => startDaemon({ http_engine, hg_enabled: false, max_rpc_size: '256KiB' })),
);
const request = (method, id?, params?) => ({ jsonrpc: '2.0', method, id, params });
const outline = ({ id, error }) => [id, error?.code ?? 'ok'];

for (const [index, daemon] of daemons.entries()) {
  describe(engines[index], () => {
    const post = (message, headers = {}) =>
      fetch(`${daemon.url}/_admin/rpc`, {
        method: 'POST',
        headers: { authorization: `Bearer ${admin.key}`, ...headers },
        body: typeof message === 'string' || Buffer.isBuffer(message) ? message : JSON.stringify(message),
      });
    const answer = async (message): Promise<any> => (await post(message)).json();

    test('an answer has the id as it was sent, and a result or an error but not both', async () => {
      for (const id of [0, -1.5, '', '7', null])
        assert.deepEqual(await answer(request('push.list', id)), { jsonrpc: '2.0', id, result: [] });
      assert.deepEqual(await answer(request('repo.get', 1, { repo: 'none' })), {
        jsonrpc: '2.0',
        id: 1,
        error: {
          code: 1003,
          message: 'repository `none` does not exist',
          data: { code: 'not_found', field: 'repo' },
        },
      });
    });

    test('each kind of bad message has its code', async () => {
      for (const [message, id, code] of [
        ['', null, -32700],
        ['[{"jsonrpc": "2.0", "method"', null, -32700],
        [Buffer.from('"\xff"', 'latin1'), null, -32700],
        ['null', null, -32600],
        [[], null, -32600],
        [Array(1001).fill(1), null, -32600],
        [{ jsonrpc: '2.0', method: 1 }, null, -32600],
        [{ method: 'push.list', id: 1 }, 1, -32600],
        [request('push.list', {}), null, -32600],
        [request('push.list', true), null, -32600],
        [request('push.list', 1, null), 1, -32600],
        [request('push.list', 1, 'text'), 1, -32600],
        [request('nothing', 'a'), 'a', -32601],
        [request('constructor', 1), 1, -32601],
        [request('repo.get', 1), 1, -32602],
        [request('repo.get', 1, ['demo']), 1, -32602],
        [request('push.list', 1, { extra: 1 }), 1, -32602],
        [request('repo.list', 1, { after: 'made up' }), 1, -32602],
        [request('push.list', 1, []), 1, 'ok'],
      ])
        assert.deepEqual(outline(await answer(message)), [id, code], JSON.stringify(message));
    });

    test('a notification runs, and gets no answer even if it fails', async () => {
      const create = request('repoGroup.create', undefined, { name: 'quiet' });
      for (const message of [create, create, request('nothing'), [create, request('nothing')]]) {
        const response = await post(message);
        assert.deepEqual([response.status, await response.text()], [204, '']);
      }
      assert.equal((await daemon.rpc('repoGroup.get', { repoGroup: 'quiet' })).name, 'quiet');
    });

    test('a batch runs in order, and goes on after an error', async () => {
      const replies = await answer([
        request('repoGroup.create', undefined, { name: 'batched' }),
        1,
        [request('push.list', 9)],
        request('nothing', 1),
        request('repoGroup.get', 2, { repoGroup: 'batched' }),
      ]);
      assert.deepEqual(replies.flatMap(outline), [null, -32600, null, -32600, 1, -32601, 2, 'ok']);
    });

    test('a batch whose answers pass the size limit leaves the rest undone, and says so', async () => {
      const large = Array.from({ length: 10 }, (_, id) => request('rpc.discover', id));
      const replies = await answer([...large, request('repoGroup.create', 10, { name: 'late' })]);
      assert.ok(replies[0].result);
      assert.deepEqual(replies[10].error.data, { code: 'limit_exceeded', setting: 'max_rpc_size' });
      await assert.rejects(daemon.rpc('repoGroup.get', { repoGroup: 'late' }), { code: 'not_found' });
    });

    test('a request over a limit names the setting', async () => {
      for (const [setting, body] of [
        ['max_rpc_size', ' '.repeat(300_000)],
        ['max_rpc_depth', '['.repeat(65)],
      ]) {
        const response = await post(body);
        assert.equal(response.status, 413);
        assert.equal(((await response.json()) as any).error.data.setting, setting);
      }
    });

    test('credentials are a key or a password; other sites and GET are refused', async () => {
      const basic = (secret) => ({ authorization: `Basic ${btoa(`admin:${secret}`)}` });
      for (const [headers, status] of [
        [basic(admin.password), 200],
        [basic(admin.key), 200],
        [basic('wrong'), 401],
        [{ authorization: 'Bearer wrong' }, 401],
        [{ origin: daemon.url }, 200],
        [{ origin: 'https://code.example', 'sec-fetch-site': 'same-origin' }, 200],
        [{ origin: 'http://other.example' }, 403],
        [{ 'sec-fetch-site': 'same-site' }, 403],
      ] as const)
        assert.equal((await post(request('user.get', 1), headers)).status, status, JSON.stringify(headers));
      assert.equal((await fetch(`${daemon.url}/_admin/rpc`)).status, 405);
    });
  });
}

test('a header that Identify sets, even while a method runs, is on the reply', async () => {
  const table: any = { find: () => ({}), call: async (_method, _params, caller) => caller.signIn() };
  const identify: any = (_request, setHeader) => ({ signIn: () => setHeader('Set-Cookie', 'a=b') });
  const { url, route, settings, log } = await startServer('node');
  const path = route((each) => rpcRoute(table, identify, settings, log)({ ...each, path: '/_admin/rpc' }));
  const { headers } = await fetch(url + path, { method: 'POST', body: JSON.stringify(request('any', 1)) });
  assert.equal(headers.get('set-cookie'), 'a=b');
});

test('the depth limit counts nesting, and nothing inside strings', () => {
  const depthOf = (value) =>
    typeof value === 'object' && value !== null ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;
  const tricky = fc.string({ unit: fc.constantFrom('[', ']', '{', '}', '"', '\\', 'é') });
  const property = fc.property(tricky, fc.jsonValue(), (text, value) => {
    const json = JSON.stringify([text, value]);
    const depth = depthOf([text, value]);
    assert.deepEqual(parseJson(Buffer.from(json), depth), JSON.parse(json));
    assert.throws(() => parseJson(Buffer.from(json), depth - 1), { code: 'limit_exceeded' });
  });
  fc.assert(property, { seed: 1 });
});
