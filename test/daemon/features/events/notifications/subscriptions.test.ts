import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { admin, engines, startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { openSocket } from '../../../../support/socket.ts';
import { stalledPush } from './support.ts';

const daemons = await Promise.all(
  engines.map((http_engine) => startDaemon({ http_engine, hg_enabled: false })),
);
const titles = (client) => client.events().map(({ type, subject }) => `${type} ${subject.name}`);

for (const [index, daemon] of daemons.entries()) {
  describe(engines[index], () => {
    const touch = (repo) => daemon.rpc('repo.update', { repo, description: crypto.randomUUID() });

    test('a subscriber hears of each change as the journal has it, until it unsubscribes', async () => {
      const client = await openSocket(daemon);
      const { cursor } = await client.call('events.subscribe');
      await daemon.createRepo('first', 'git');
      const event = await client.event('repo.created', 'first');
      assert.equal(event.id, cursor + 1);
      assert.deepEqual((await daemon.rpc('journal.list', { types: ['repo.created'] })).items, [event]);

      await client.call('events.unsubscribe');
      await touch('first');
      assert.equal((await client.call('repo.get', { repo: 'first' })).name, 'first');
      assert.deepEqual(titles(client), ['repo.created first']);
    });

    test('filters keep one repository, also once renamed, and some types', async () => {
      await daemon.createRepo('kept', 'git');
      const [byRepo, byType] = [await openSocket(daemon), await openSocket(daemon)];
      await byRepo.call('events.subscribe', { repo: 'kept', after: 0 });
      await byType.call('events.subscribe', { types: ['repo.renamed'] });
      await daemon.createRepo('other', 'git');
      await daemon.rpc('repo.rename', { repo: 'kept', name: 'moved' });
      for (const client of [byRepo, byType]) await client.event('repo.renamed', 'moved');
      assert.deepEqual(titles(byRepo), ['repo.created kept', 'repo.renamed moved']);
      assert.deepEqual(titles(byType), ['repo.renamed moved']);
    });

    test('a catch-up follows the answer and joins the live events without gap or repeat', async () => {
      await daemon.createRepo('busy', 'git');
      const burst = () => Promise.all(Array.from({ length: 120 }, () => touch('busy')));
      await burst();
      const client = await openSocket(daemon);
      await Promise.all([burst(), client.call('events.subscribe', { after: 2 })]);
      const [{ id: newest }] = (await daemon.rpc('journal.list', { limit: 1 })).items;
      await until(() => client.events().at(-1)?.id >= newest, 'the newest event');
      assert.ok(client.messages[0].result.cursor > 120);
      const ids = client.events().map(({ id }) => id);
      assert.deepEqual(
        ids,
        Array.from(ids, (_, offset) => offset + 3),
      );
    });

    test('a cursor beyond the log, as after a restore, still gets new events', async () => {
      const client = await openSocket(daemon);
      await client.call('events.subscribe', { after: 1_000_000 });
      await daemon.createRepo('restored', 'git');
      await client.event('repo.created', 'restored');
    });

    test('events reach only those who may see them at that moment', async () => {
      const reader = await daemon.createUser('reader');
      await daemon.createRepo('secret', 'git', { private: true });
      const [client, stranger] = [await openSocket(daemon, reader), await openSocket(daemon, null)];
      await assert.rejects(client.call('events.subscribe', { repo: 'secret' }), { code: 'not_found' });
      const { cursor } = await client.call('events.subscribe');
      await stranger.call('events.subscribe');
      async function step(marker) {
        await touch('secret');
        await daemon.createRepo(marker, 'git');
        for (const each of [client, stranger]) await each.event('repo.created', marker);
      }
      await step('before');
      await daemon.rpc('repo.grant', { repo: 'secret', user: 'reader', level: 'read' });
      await step('during');
      await daemon.rpc('repo.grant', { repo: 'secret', user: 'reader', level: null });
      await step('after');

      const markers = ['before', 'during', 'after'].map((name) => `repo.created ${name}`);
      assert.deepEqual(titles(stranger), markers);
      assert.deepEqual(titles(client), markers.toSpliced(1, 0, 'repo.updated secret'));
      assert.ok(client.events().every(({ address }) => address === null));
      const late = await openSocket(daemon, reader);
      await late.call('events.subscribe', { after: cursor });
      await late.event('repo.created', 'after');
      assert.deepEqual(titles(late), markers);
    });

    test('nothing is queued for a client that does not read: it gets what it may see once it does', async () => {
      await daemon.createRepo('fading', 'git');
      const client = await openSocket(daemon, await daemon.createUser('slow'));
      await client.call('events.subscribe', { types: ['repo.updated', 'repo.created'] });
      client.socket.pause();
      // One answer of 14 MB fills every buffer on the way.
      const count = Math.floor(14e6 / JSON.stringify(await daemon.rpc('rpc.discover')).length);
      const batch = Array.from({ length: count }, () => ({ jsonrpc: '2.0', id: 0, method: 'rpc.discover' }));
      const last = { jsonrpc: '2.0', method: 'user.addApiKey', params: { description: 'answered' } };
      client.socket.send(JSON.stringify([...batch, last]));
      await until(
        async () => (await daemon.rpc('journal.list', { user: 'slow' })).items[0],
        'the batch to end',
      );

      await touch('fading');
      await daemon.createRepo('meanwhile', 'git');
      await daemon.rpc('repo.update', { repo: 'fading', private: true });
      client.socket.resume();
      await client.event('repo.created', 'meanwhile');
      assert.deepEqual(titles(client), ['repo.created meanwhile']);
    });

    test('a client that piles up requests is closed with 1013', async () => {
      const client = await openSocket(daemon);
      const text = JSON.stringify({ jsonrpc: '2.0', id: 0, method: 'rpc.discover' });
      for (let count = 0; count < 3000; count++) client.socket.send(text);
      assert.equal(await client.closed(), 1013);
    });

    test('an anonymous subscriber is closed with 1008 when anonymous access ends', async () => {
      const client = await openSocket(daemon, null);
      await client.call('events.subscribe');
      await daemon.rpc('defaults.update', { anonymous: false });
      assert.equal(await client.closed(), 1008);
      await assert.rejects((await openSocket(daemon, null)).call('events.subscribe'), {
        code: 'unauthenticated',
      });
      await daemon.rpc('defaults.update', { anonymous: true });
    });

    test('the socket closes with 1008 once its credentials stop holding', async () => {
      const lapses = {
        rekeyed: (user) => daemon.rpc('user.resetApiKey', { user }),
        disabled: (user) => daemon.rpc('user.update', { user, active: false }),
        deleted: (user) => daemon.rpc('user.delete', { user }),
      };
      for (const [name, lapse] of Object.entries(lapses)) {
        const client = await openSocket(daemon, await daemon.createUser(name));
        await client.call('events.subscribe');
        await lapse(name);
        assert.equal(await client.closed(), 1008, name);
        assert.deepEqual(client.events(), []);
      }
    });

    test('push progress reaches readers who ask for it, and ends with an empty list', async () => {
      await daemon.createRepo('pushed', 'git', { private: true });
      const client = await openSocket(daemon);
      await client.call('events.subscribe', { pushes: true });
      const deaf = [await openSocket(daemon, null), await openSocket(daemon), await openSocket(daemon)];
      await deaf[0].call('events.subscribe', { pushes: true });
      await deaf[1].call('events.subscribe', { pushes: true, repo: 'first' });
      await deaf[2].call('events.subscribe');

      const push = stalledPush(daemon, 'pushed');
      await until(() => client.progress().length >= 2, 'progress');
      const [{ repo, username, canCancel }] = client.progress()[1].pushes;
      assert.deepEqual([repo, username, canCancel], ['pushed', 'admin', true]);
      push.destroy();
      await client.event('push.failed', 'pushed');
      await until(() => client.progress().at(-1).pushes.length === 0, 'the last report');
      for (const other of deaf) assert.deepEqual(other.progress(), []);
    });

    test('a handshake is refused for a wrong key or from another site', async () => {
      await assert.rejects(openSocket(daemon, { key: 'b'.repeat(40) }), /response: 401/);
      for (const origin of ['http://other.example', 'http://127.0.0.1:1', 'null'])
        for (const as of [admin, null])
          await assert.rejects(openSocket(daemon, as, { origin }), /response: 403/);
      await openSocket(daemon, admin, { origin: daemon.url });
      const proxied = { origin: 'https://code.example', 'x-forwarded-host': 'code.example:443' };
      await openSocket(daemon, admin, proxied);
    });

    test('a bad message gets an error, and the socket goes on', async () => {
      const client = await openSocket(daemon);
      for (const text of ['{', '[]', '['.repeat(100)]) client.socket.send(text);
      await assert.rejects(client.call('events.subscribe', { after: -1 }), { field: 'after' });
      const codes = client.messages.map(({ error }) => error.code);
      assert.deepEqual(codes, [-32700, -32600, 1005, -32602]);
    });

    test('the log holds nothing but its JSON lines', () => {
      assert.doesNotMatch(daemon.output.stderr, /^[^{\n]|"level":"error"/m);
    });

    test('over HTTP, subscribing names the socket', async () => {
      await assert.rejects(daemon.rpc('events.subscribe'), /\/_admin\/ws/);
    });
  });
}
