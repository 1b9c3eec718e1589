import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { attempt } from '../../../../support/run.ts';
import { eventsOf, serveHttp, workingCopy } from '../../changing/remotes/support.ts';

const settings = {
  outbound_allow: '127.0.0.2',
  webhook_retry_delay: '0.05',
  webhook_attempts: 3,
  webhook_log_size: 4,
};
const daemon = await startDaemon(settings);
const { rpc } = daemon;
const [ann, bob] = [await daemon.createUser('ann'), await daemon.createUser('bob')];

/** Answers with `status`, or never if that is 0. */
async function receiver(status = 200, host = '127.0.0.2') {
  const state = { url: '', status, requests: [] as any[] };
  state.url = await serveHttp((request, response) => {
    void text(request).then((body) => {
      state.requests.push({ headers: request.headers, body, event: JSON.parse(body), at: Date.now() });
      if (state.status)
        response
          .writeHead(state.status, { location: '/elsewhere' })
          .end(`heard ${request.headers.authorization}`);
    });
  }, host);
  return Object.assign(state, {
    received: (count: number) =>
      until(() => state.requests.length >= count && state.requests, `${count} requests`),
  });
}

/** A repository of ann's with one webhook. */
async function hooked(repo: string, params, type = 'git') {
  await rpc('repo.create', { name: repo, type }, ann);
  const { id } = await rpc('webhook.create', { repo, events: ['repo.updated'], ...params }, ann);
  const call = (verb: string, more = {}, as = ann) => rpc(`webhook.${verb}`, { repo, id, ...more }, as);
  let edits = 0;
  return {
    id,
    call,
    edit: () => rpc('repo.update', { repo, description: `edit ${++edits}` }),
    lastIs: (state: string) =>
      until(
        async () => [(await call('get')).lastDelivery].find((last) => last?.state === state),
        `a ${state} delivery`,
      ),
  };
}

for (const type of ['git', 'hg']) {
  test(`${type}: a push is posted, signed, to the webhooks of its repository only`, async () => {
    const [own, other] = [await receiver(), await receiver()];
    const hook = await hooked(type, { url: own.url, secret: 'signing-key', events: undefined }, type);
    const bystander = await hooked(`other-${type}`, { url: other.url, events: ['push.*', 'repo.updated'] });
    await hook.edit();
    const hash = await (await workingCopy(type, daemon.repoUrl(type))).commit('one');

    const [{ headers, body, event }] = await own.received(1);
    assert.equal(headers['x-faliro-event'], 'push.finished');
    assert.equal(
      headers['x-faliro-signature-256'],
      `sha256=${createHmac('sha256', 'signing-key').update(body).digest('hex')}`,
    );
    assert.deepEqual([event.subject.name, event.actor.username, event.address], [type, 'admin', null]);
    assert.equal(event.data.changes[0].after, hash);
    const { id } = await hook.lastIs('delivered');
    assert.equal((await hook.call('getDelivery', { deliveryId: id })).body, body);
    await bystander.edit();
    assert.equal((await other.received(1))[0].event.subject.name, `other-${type}`);
  });
}

test('a failing delivery is retried ever later, given up, and can be sent again', async () => {
  const target = await receiver(302);
  const hook = await hooked('retried', { url: target.url });
  await hook.edit();
  const failed = await hook.lastIs('failed');
  assert.deepEqual([failed.attempts, failed.lastAttempt.status, target.requests.length], [3, 302, 3]);
  const [first, second, third] = target.requests;
  assert.ok(second.at - first.at >= 50 && third.at - second.at >= 150);
  assert.equal((await eventsOf(daemon, 'retried', 'webhook.gaveUp'))[0].data.deliveryId, failed.id);

  target.status = 204;
  assert.equal((await hook.call('redeliver', { deliveryId: failed.id })).state, 'delivered');
  assert.equal(target.requests[3].body, first.body);
  assert.equal(target.requests[3].headers['x-faliro-delivery'], first.headers['x-faliro-delivery']);
});

test('events arrive in order, and the log keeps the newest', async () => {
  const target = await receiver();
  const hook = await hooked('busy', { url: target.url });
  await hook.call('update', { active: false });
  await hook.edit();
  await hook.call('update', { active: true });
  await Promise.all(Array.from({ length: 10 }, hook.edit));
  await hook.lastIs('delivered');
  const sent = (await target.received(10)).map(({ event }) => event.id).toReversed();
  assert.deepEqual(sent, (await eventsOf(daemon, 'busy', 'repo.updated')).map(({ id }) => id).slice(0, -1));
  await hook.lastIs('delivered');
  const page = await hook.call('listDeliveries', { limit: 3 });
  const rest = await hook.call('listDeliveries', { after: page.next });
  assert.deepEqual(
    [...page.items, ...rest.items].map(({ eventId }) => eventId),
    sent.slice(0, 4),
  );
});

test("only a repository's admins reach its webhooks, and only administrators the site's", async () => {
  const target = await receiver();
  const hook = await hooked('guarded', { url: target.url });
  await rpc('repo.create', { name: 'bobs', type: 'git' }, bob);
  const delivery = await hook.call('ping');
  const own = await rpc('webhook.create', { repo: 'bobs', url: target.url }, bob);
  await assert.rejects(hook.call('get', {}, bob), { code: 'forbidden' });
  await assert.rejects(hook.call('get', { repo: 'bobs' }, bob), { code: 'not_found' });
  await assert.rejects(hook.call('redeliver', { repo: 'bobs', id: own.id, deliveryId: delivery.id }, bob), {
    code: 'not_found',
  });

  await assert.rejects(rpc('webhook.create', { url: target.url }, ann), { code: 'forbidden' });
  const { id } = await rpc('webhook.create', { url: target.url, events: ['user.created'] });
  await assert.rejects(rpc('webhook.list', {}, ann), { code: 'forbidden' });
  await assert.rejects(rpc('webhook.delete', { id }, ann), { code: 'forbidden' });
  await daemon.createUser('cyd');
  const { event } = (await target.received(2))[1];
  assert.deepEqual([event.type, event.subject.name, event.address], ['user.created', 'cyd', '127.0.0.1']);
  await rpc('webhook.delete', { id });
  assert.deepEqual((await rpc('webhook.list')).items, []);
});

test('refuses bad filters and forbidden addresses', async () => {
  const near = await receiver(200, '127.0.0.1');
  const hook = await hooked('refused', { url: near.url.replace('127.0.0.1', 'localhost') });
  assert.match((await hook.call('ping')).lastAttempt.error, /a loopback address.*outbound_allow/);
  await assert.rejects(hook.call('update', { url: near.url }), { setting: 'outbound_allow' });
  await assert.rejects(hook.call('update', { url: 'ftp://127.0.0.2/' }), { field: 'url' });
  await assert.rejects(hook.call('update', { events: ['push'] }), { field: 'events' });
  assert.deepEqual(near.requests, []);
});

test('secrets reach the receiver and nobody else', async () => {
  const target = await receiver();
  const hook = await hooked('discreet', {
    url: target.url.replace('//', '//ci:basic-secret@'),
    secret: 'hmac-secret',
  });
  await hook.call('update', { url: (await hook.call('get')).url });
  assert.equal((await hook.call('ping')).lastAttempt.response, 'heard Basic ***');
  assert.equal(target.requests[0].headers.authorization, `Basic ${btoa('ci:basic-secret')}`);
  const told = [await rpc('webhook.list', { repo: 'discreet' }), await rpc('journal.list'), daemon.output];
  assert.doesNotMatch(JSON.stringify(told), /basic-secret|hmac-secret/);
  assert.equal((await attempt('grep', ['-rlaE', 'basic-secret|hmac-secret', daemon.dataDir])).code, 1);

  await hook.call('update', { secret: null, forgetCredentials: true });
  await hook.call('ping');
  const { headers } = target.requests[1];
  assert.deepEqual([headers.authorization, headers['x-faliro-signature-256']], [undefined, undefined]);
});

test('a receiver that never answers delays no push, and a crash loses no event', async () => {
  const first = await startDaemon({ ...settings, webhook_timeout: '1h' });
  const target = await receiver(0);
  const copy = await workingCopy('git', await first.createRepo('repo', 'git'));
  await first.rpc('webhook.create', { url: target.url, events: ['push.finished', 'repo.updated'] });
  await copy.commit('one');
  await target.received(1);
  await copy.commit('two');
  await first.rpc('repo.update', { repo: 'repo', description: 'last words' });
  await first.stop('SIGKILL');

  target.status = 200;
  await startDaemon(settings, { dataDir: first.dataDir });
  const events = (await target.received(4)).map(({ event }) => event);
  assert.equal(events[1].id, events[0].id);
  assert.deepEqual(
    events.slice(1).map(({ type }) => type),
    ['push.finished', 'push.finished', 'repo.updated'],
  );
});

test('a try ends at its time limit', async () => {
  const impatient = await startDaemon({ ...settings, webhook_timeout: '0.2' });
  const { id } = await impatient.rpc('webhook.create', { url: (await receiver(0)).url });
  assert.match((await impatient.rpc('webhook.ping', { id })).lastAttempt.error, /did not answer in time/);
});
