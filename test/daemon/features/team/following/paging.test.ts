// The journal's search on a store of its own, where the records that it reads can be counted.
import assert from 'node:assert/strict';
import { mock, test } from 'node:test';
import fc from 'fast-check';
import { readJournal } from '../../../../../daemon/features/team/following/journal.ts';
import { Follows } from '../../../../../daemon/features/team/following/records.ts';
import { race, scan } from '../../../../../daemon/features/events/journal/walk.ts';
import { Catalog } from '../../../../../daemon/model/repos/catalog.ts';
import { THE_SERVER } from '../../../../../daemon/base/store/store.ts';
import { openStore } from '../../../../support/store.ts';

const [REPOS, EVENTS] = [1000, 5000];
const [FOLLOWS_ALL, FOLLOWS_ONE, FOLLOWS_MIX, ACTOR] = [10, 11, 12, 20];
const store = openStore();
const catalog = new Catalog(store, {} as any, '/');
const follows = new Follows(store, catalog);
const core: any = { store, catalog, access: { levelOn: ({ id }) => (id % 3 === 0 ? 'none' : 'read') } };

const random = (max: number, seed: number) =>
  fc.sample(fc.noBias(fc.integer({ min: 2, max })), { seed, numRuns: EVENTS });
await store.commit(THE_SERVER, (transaction) => {
  const blank = {
    state: 'ready',
    deleted: null,
    formerNames: [],
    grants: [],
    forkOfId: null,
    ownerId: 2,
    changedAt: 0,
  };
  for (let id = 1; id <= REPOS; id++) {
    const followerIds = [
      FOLLOWS_ALL,
      ...(id === 1 ? [FOLLOWS_ONE] : []),
      ...(id % 50 === 0 ? [FOLLOWS_MIX] : []),
    ];
    catalog.repos.put(transaction, { ...blank, id, name: `r${id}`, followerIds } as any);
  }
  follows.setUser(transaction, FOLLOWS_MIX, ACTOR, true);
  const add = (id: number, type: string, actorId: number, data = {}) =>
    store.events.insert(transaction, {
      time: 0,
      type,
      actor: { id: actorId, username: 'someone' },
      address: null,
      subject: { kind: 'repo', id, name: `r${id}` },
      data,
    });
  const parameter = `${'a'.repeat(40)},${'b'.repeat(40)},tag=>v1,delete_branch=>old`;
  add(1, 'kallithea.action', 2, { action: 'push', parameter });
  add(1, 'kallithea.action', 2, { action: 'user_closed_pull_request', parameter: '4' });
  add(1, 'kallithea.action', 2, { action: 'user_forked_repo', parameter: 'r3' });
  add(1, 'kallithea.action', 2, { action: 'odd', parameter: '' });
  const actors = random(40, 2);
  for (const [at, id] of random(REPOS, 1).entries())
    add(id, ['repo.updated', 'repo.locked', 'repo.pulled'][at % 3], actors[at]);
});
const read = (follower: number, query) => readJournal(core, follows, follower, query, {} as any);

test('the pages hold what a look at every entry finds', async () => {
  const isWanted = ({ type, subject: { id }, actor }) =>
    type !== 'repo.pulled' && id % 3 !== 0 && (id % 50 === 0 || actor.id === ACTOR);
  const wanted = store.events.all().filter(isWanted).reverse();
  assert.ok(wanted.length > 50);
  for (const limit of [1, 30, 1000]) {
    const found: number[] = [];
    for (let after; after !== null;) {
      const { items, next } = await read(FOLLOWS_MIX, { limit, after });
      found.push(...items.map(({ id }) => id));
      after = next;
    }
    assert.deepEqual(
      found,
      wanted.map(({ id }) => id),
    );
  }
});

test('a page reads few records, whether one follows everything or one quiet repository', async () => {
  for (const [follower, length] of [
    [FOLLOWS_ALL, 20],
    [FOLLOWS_ONE, 4],
  ]) {
    const spies = [mock.method(store.events, 'get'), mock.method(catalog.repos, 'get')];
    assert.equal((await read(follower, { limit: 20 })).items.length, length);
    const reads = spies[0].mock.callCount() + spies[1].mock.callCount();
    mock.restoreAll();
    assert.ok(reads < 400, `${reads} reads`);
  }
});

test('a search that runs out of steps says where to go on', async () => {
  const page = await race(
    scan(
      [9, 8, 7, 6].map((id) => ({ id })),
      ({ id }) => id === 8,
      10,
      3,
    ),
  );
  assert.deepEqual(page.items, [{ id: 8 }]);
  assert.equal(store.events.page({ limit: 1, after: page.next!, descending: true }).items[0].id, 6);
});

test("Kallithea's entries read like today's, and name no fork that is hidden", async () => {
  const { items } = await read(FOLLOWS_ONE, { limit: 20 });
  const words = ({ text, mark, links }) =>
    [text, mark, ...links.map(({ url }) => url)].filter(Boolean).join(' ');
  assert.deepEqual(
    items.map(({ type, lines }) => [type, ...lines.map(words)]),
    [
      ['kallithea.action', 'odd'],
      ['repo.forked'],
      ['pullRequest.closed', 'r1/pull-request/4'],
      [
        'push.finished',
        'old deleted',
        'v1 created',
        `r1/changeset/${'b'.repeat(40)}`,
        `r1/changeset/${'a'.repeat(40)}`,
      ],
    ],
  );
});
