import assert from 'node:assert/strict';
import { test } from 'node:test';
import { allowsAddress, normalizeNetworks } from '../../../../daemon/model/permissions/networks.ts';
import { SignInThrottle } from '../../../../daemon/model/sign-in/throttle.ts';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { refused } from '../../../support/refusal.ts';
import { git, tryGit, tryHg } from '../../../support/run.ts';
import { basic, whoIs } from '../../../support/sign-in.ts';

const daemon = await startDaemon({ max_failed_sign_ins: 3, failed_sign_in_window: '1h' });
const { rpc, repoUrl } = daemon;
await daemon.createRepo('code', 'git', { private: true });
await daemon.createRepo('notes', 'hg', { private: true });

test('wrong passwords stop one account from one address, but not its keys', async () => {
  const [ann, bob] = [await daemon.createUser('ann', { admin: true }), await daemon.createUser('bob')];
  for (const login of ['ann', 'ANN', 'ann@example.com'])
    assert.equal(await whoIs(daemon, basic(login, `guess of ${login}`)), 'unauthenticated');
  assert.equal(await whoIs(daemon, basic('ann', ann.password)), 'rate_limited');
  assert.match((await tryGit('.', 'ls-remote', repoUrl('code', ann))).output, /too many failed sign-ins/);

  assert.equal(await whoIs(daemon, basic('ann', ann.password), '127.0.0.2'), 'ann');
  assert.equal(await whoIs(daemon, basic('bob', bob.password)), 'bob');
  await git('.', 'ls-remote', repoUrl('code', { ...ann, password: ann.key }));
});

test('a burst of guesses gets no more tries than a slow run', async () => {
  await daemon.createUser('cy');
  const guesses = Array.from({ length: 20 }, (_, n) => whoIs(daemon, basic('cy', `guess ${n}`), '127.0.0.3'));
  assert.equal((await Promise.all(guesses)).filter((code) => code === 'unauthenticated').length, 3);
});

test('a burst with the right password passes', async () => {
  const di = await daemon.createUser('di');
  const calls = Array.from({ length: 32 }, () => whoIs(daemon, basic('di', di.password)));
  assert.deepEqual(new Set(await Promise.all(calls)), new Set(['di']));
});

test('clients that repeat an old password do not lock its owner out', async () => {
  const ed = await daemon.createUser('ed');
  const stale = { ...ed, password: 'last year' };
  for (let round = 0; round < 2; round++) {
    assert.match((await tryGit('.', 'ls-remote', repoUrl('code', stale))).output, /Authentication failed/);
    assert.match(
      (await tryHg(tempFolder(), 'identify', repoUrl('notes', stale))).output,
      /authorization failed/,
    );
  }
  assert.equal(await whoIs(daemon, basic('ed', ed.password)), 'ed');
});

test('an address, or an IPv6 /64, is stopped across accounts until the window ends', async (t) => {
  t.mock.timers.enable({ apis: ['Date'] });
  const throttle = new SignInThrottle({ max_failed_sign_ins: 1, failed_sign_in_window: 60_000 });
  const fail = (login, address) => throttle.attempt(login, 'guess', address, async () => false);
  for (let n = 0; n < 10; n++) await fail(`user${n}`, `2001:db8::${n}`);
  await refused(fail('another', '2001:db8::ffff'), 'rate_limited', /in 60 s/);
  assert.equal(await fail('another', '2001:db8:0:1::1'), false);
  t.mock.timers.tick(60_000);
  assert.equal(await fail('another', '2001:db8::ffff'), false);
});

test("a user connects only from their own networks and everyone's", async (t) => {
  const fay = await daemon.createUser('fay', { admin: true });
  const from = (address) => whoIs(daemon, `Bearer ${fay.key}`, address);
  await rpc('user.update', { user: 'fay', networks: ['127.0.1.0/24'] });
  assert.deepEqual([await from('127.0.1.9'), await from('127.0.0.1')], ['fay', 'forbidden']);
  assert.equal(await whoIs(daemon, basic('fay', fay.password)), 'forbidden');
  assert.match(
    (await tryGit('.', 'ls-remote', repoUrl('code', fay))).output,
    /may not connect from 127.0.0.1/,
  );

  await rpc('defaults.update', { networks: ['127.0.0.1'] });
  t.after(() => rpc('defaults.update', { networks: [] }));
  assert.deepEqual(
    [await from('127.0.1.9'), await from('127.0.0.1'), await from('127.0.0.2')],
    ['fay', 'fay', 'forbidden'],
  );
});

test('an administrator cannot shut themselves out', async () => {
  const networks = ['10.0.0.0/8'];
  await refused(rpc('user.update', { user: 'admin', networks }), 'conflict', /add your own address/);
  await refused(rpc('defaults.update', { networks }), 'conflict', /add your own address/);
  assert.deepEqual([(await rpc('user.get')).networks, (await rpc('defaults.get')).networks], [[], []]);
});

test('networks are read strictly and matched across spellings', () => {
  for (const bad of ['', '10.1', '0x7f.0.0.1', '10.0.0.0/33', '::1/129', 'example.com', 'fe80::1%eth0'])
    assert.throws(() => normalizeNetworks([bad]), { code: 'invalid_input' }, bad);
  for (const [network, address, allowed] of [
    ['10.0.0.0/8', '::ffff:10.1.2.3', true],
    ['::ffff:10.0.0.1', '10.0.0.1', true],
    ['::ffff:10.0.0.0/120', '10.0.1.1', false],
    ['2001:DB8::/32', '2001:db8:1::1', true],
    ['0.0.0.0/0', '::1', false],
    ['0.0.0.0/0', 'unknown', false],
  ] as const)
    assert.equal(allowsAddress(normalizeNetworks([network]), address), allowed, `${address} in ${network}`);
});
