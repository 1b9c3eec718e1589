import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { apiOf } from './support.ts';

const daemon = await startDaemon({}, { env: { TZ: 'UTC' } });
const api = apiOf(daemon);
const alice = await daemon.createUser('alice');
await daemon.createRepo('open', 'git', { owner: 'alice' });
await daemon.createRepo('hidden', 'git', { private: true });

test('lock reports, takes and frees a lock, whoever holds it', async () => {
  const lock = (args = {}, as?) => api.result('lock', { repoid: 'open', ...args }, as);
  const free = { repo: 'open', locked: false, locked_since: null };
  assert.deepEqual(await lock(), {
    ...free,
    locked_by: null,
    lock_state_changed: false,
    msg: 'Repo `open` not locked.',
  });

  await lock({ locked: true });
  const taken = await lock({ locked: 'Yes' }, alice);
  const { since } = (await daemon.rpc('repo.get', { repo: 'open' })).lock;
  const time = new Date(since).toISOString().slice(0, -1);
  const held = { repo: 'open', locked: true, locked_by: 'alice' };
  assert.deepEqual(taken, {
    ...held,
    locked_since: since / 1000,
    lock_state_changed: true,
    msg: 'User `alice` set lock state for repo `open` to `True`',
  });
  assert.deepEqual(await lock(), {
    ...held,
    locked_since: String(since / 1000),
    lock_state_changed: false,
    msg: `Repo \`open\` locked by \`alice\` on \`"${time}"\`.`,
  });
  const { locked_by, locked_date } = await api.result('get_repo', { repoid: 'open' });
  assert.deepEqual([locked_by.username, locked_date], ['alice', time.slice(0, -4)]);

  for (const locked of [false, 'anything else', null]) {
    await lock({ locked: true, userid: 'alice' });
    assert.deepEqual(await lock({ locked }), {
      ...free,
      locked_by: 'admin',
      lock_state_changed: true,
      msg: 'User `admin` set lock state for repo `open` to `False`',
    });
    assert.equal((await lock()).locked, false);
  }
});

test('get_locks lists only what the caller can read', async () => {
  await api.result('lock', { repoid: 'hidden', locked: true });
  await api.result('lock', { repoid: 'open', locked: true, userid: 'alice' });
  const names = async (args, as?) => (await api.result('get_locks', args, as)).map((repo) => repo.repo_name);
  assert.deepEqual(await names({}), ['hidden', 'open']);
  assert.deepEqual(await names({ userid: 'admin' }), ['hidden']);
  assert.deepEqual(await names({}, alice), ['open']);
});
