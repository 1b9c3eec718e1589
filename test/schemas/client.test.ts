import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FaliroClient, FaliroError } from '../../schemas/client/client.ts';
import { admin, NO_PASSWORD, startDaemon } from '../support/daemon.ts';
import { freePort } from '../support/ports.ts';

const daemon = await startDaemon({ url_prefix: '/code', hg_enabled: false });
const faliro = new FaliroClient({ url: `${daemon.url}/code`, key: admin.key });

test('it calls a method, and lists every page', async () => {
  assert.equal((await faliro.call('user.get')).username, 'admin');
  for (const name of ['ann', 'bob', 'dan']) await daemon.createUser(name, NO_PASSWORD);
  const names: string[] = [];
  for await (const { username } of faliro.list('user.list', { limit: 1, query: 'n' })) names.push(username);
  assert.deepEqual(names, ['admin', 'ann', 'dan']);
});

test('each failure is a FaliroError with a code, and an abort has its own reason', async () => {
  const failing = async (options, repo = 'none') => {
    const error = await new FaliroClient(options).call('repo.get', { repo }).catch((cause) => cause);
    assert.ok(error instanceof FaliroError);
    return [error.code, error.details.field ?? error.message].join(' ');
  };
  assert.equal(await failing({ url: daemon.url, key: admin.key }), 'not_found repo');
  assert.match(await failing({ url: daemon.url, key: 'wrong' }), /^unauthenticated .*key is not valid/);
  assert.match(await failing({ url: `${daemon.url}/elsewhere` }), /^unavailable .*status 404/);
  assert.match(await failing({ url: `http://127.0.0.1:${await freePort()}` }), /^unavailable .*ECONNREFUSED/);
  assert.throws(() => new FaliroClient({ url: daemon.repoUrl('') }), /takes no credentials/);
  await assert.rejects(faliro.call('user.get', {}, { signal: AbortSignal.abort('enough') }), /^enough$/);
});
