import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { startNginx } from '../../../../support/nginx.ts';
import { freePort } from '../../../../support/ports.ts';
import { startRelay } from '../../../../support/relay.ts';
import { git, hg } from '../../../../support/run.ts';
import { holdAt } from '../../../backends/git/support.ts';
import { eventsOf } from '../remotes/support.ts';
import { assertPushed, checkoutFor, uploadFiles } from './support.ts';

const SIZE = 6_000_000;
const settings = { port: await freePort(), git_verify: 'never' };
let daemon = await startDaemon(settings);

async function restart() {
  await daemon.stop('SIGKILL');
  daemon = await startDaemon(settings, { dataDir: daemon.dataDir });
}

for (const type of ['git', 'hg']) {
  test(`${type}: a push is cut at random points, loses its client, and sends only the remainder`, async () => {
    const relay = await startRelay(daemon);
    const checkout = await checkoutFor(type, relay.through(await daemon.createRepo(type, type)), SIZE);
    const dice = seededBytes(`cuts ${type} ${process.env.SEED ?? ''}`, 12);
    const next = (at) => relay.up.stallAfter(20_000 + 15 * dice.readUInt16BE(2 * at));
    let stall = next(0);
    let running = checkout.push();
    for (let at = 1; at <= 5; at++) {
      await stall.reached;
      if (at === 3) await running.kill();
      relay.cut();
      const { release } = stall;
      stall = at < 5 ? next(at) : relay.up.stallAfter(Infinity);
      release();
      if (at === 3) running = checkout.push();
    }
    const output = await assertPushed(daemon, type, type, checkout, running);
    assert.match(output, /Resuming: the server has/);
    assert.doesNotMatch(output, new RegExp(admin.password));
    assert.ok(relay.up.bytes < SIZE + 600_000, `${relay.up.bytes} bytes were sent`);
    const [{ actor }, ...more] = await eventsOf(daemon, type, 'push.finished');
    assert.deepEqual([actor.username, more], ['admin', []]);
    // The checkout knows of the push, as after one by the stock client.
    if (type === 'git') assert.equal(await git(checkout.dir, 'rev-parse', 'origin/main'), checkout.tip);
    else assert.equal(await hg(checkout.dir, 'log', '-r.', '-T{phase}'), 'public');
  });
}

test('a push outlasts a server that dies during the upload, and again while it checks', async () => {
  const relay = await startRelay(daemon);
  const checkout = await checkoutFor('git', relay.through(await daemon.createRepo('restarted', 'git')), SIZE);
  const hook = holdAt(daemon.repoPath('restarted'), 'pre-receive');
  const stall = relay.up.stallAfter(4_000_000);
  const running = checkout.push();
  await stall.reached;
  await restart();
  relay.cut();
  stall.release();
  await hook.reached();
  await restart();
  hook.release();
  assert.match(await assertPushed(daemon, 'restarted', 'git', checkout, running), /lost track of the push/);
  assert.ok(relay.up.bytes < SIZE + 1_000_000, `${relay.up.bytes} bytes were sent`);
});

test('a proxy that caps the size and the time of a request is no obstacle', async () => {
  const nginx = await startNginx(
    daemon,
    'proxy_http_version 1.1; client_max_body_size 300k; proxy_read_timeout 4s;',
  );
  await daemon.createRepo('capped', 'git');
  const checkout = await checkoutFor('git', nginx.through(daemon.repoUrl('capped', null)), 2_000_000);
  writeFileSync(join(daemon.repoPath('capped'), 'hooks/pre-receive'), '#!/bin/sh\nsleep 5\necho checked\n', {
    mode: 0o755,
  });
  const output = await assertPushed(
    daemon,
    'capped',
    'git',
    checkout,
    checkout.push([], { FALIRO_API_KEY: admin.key }),
  );
  assert.match(output, /remote: checked/);
  assert.match(output, new RegExp(`To ${nginx.url}/capped\n`));
});

test('rights and hooks hold, and a refused push is not uploaded again', async () => {
  const relay = await startRelay(daemon);
  const user = await daemon.createUser('user');
  await daemon.createRepo('guarded', 'hg');
  const url = relay.through(daemon.repoUrl('guarded', null));
  const checkout = await checkoutFor('hg', 'ssh://elsewhere/x', 1_000_000);
  const failure = async (...args) => {
    const { code, output } = await checkout.push(args).ended;
    assert.equal(code, 1, output);
    return output;
  };
  assert.match(await failure(), /needs the repository's http/);
  assert.match(await failure(url), /asks for a password/);
  writeFileSync(
    join(checkout.dir, '.hg/hgrc'),
    `[auth]\nf.prefix = ${url}\nf.username = user\nf.password = ${user.password}\n`,
  );
  assert.match(await failure(url), /write/);
  await daemon.rpc('repo.grant', { repo: 'guarded', user: user.id, level: 'write' });
  const { id } = await daemon.rpc('hook.create', {
    name: 'gate',
    trigger: 'beforePush',
    command: 'echo not today; false',
  });
  assert.match(await failure(url), new RegExp(`not today[^]*are kept for the next .faliro push ${url}.;`));
  assert.equal(uploadFiles(daemon).length, 1);
  await daemon.rpc('hook.delete', { id });
  await assertPushed(daemon, 'guarded', 'hg', checkout, checkout.push([url, '--', '--rev', '.']));
  assert.ok(relay.up.bytes < 1_100_000, `${relay.up.bytes} bytes were sent`);
});
