import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { seededRuns } from '../../../support/fuzz.ts';
import { openStore } from '../../../support/store.ts';

const store = openStore();
store.becomeSoleWriter();
const indexes = { name: ({ name }) => [[name]] };
const cached = store.collection<any, 'name'>('things', indexes, { isCached: true });
const plain = store.collection<any, 'name'>('things', indexes);

function assertAlike() {
  for (const id of [1, 2]) assert.deepEqual(cached.get(id), plain.get(id));
  for (const name of ['a', 'b']) assert.deepEqual(cached.find('name', name), plain.find('name', name));
}

test('a cached read is what the store holds: before, in, during and after commits, failed ones too', async () => {
  const change = fc.record({
    id: fc.constantFrom(1, 2),
    name: fc.constantFrom('a', 'b', undefined),
    fails: fc.boolean(),
    waits: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(change), async (changes) => {
    const commits: Promise<unknown>[] = [];
    for (const { id, name, fails, waits } of changes) {
      const commit = store.commit(THE_SERVER, (transaction) => {
        assertAlike();
        if (name) plain.put(transaction, { id, name, tags: [commits.length] });
        else plain.remove(transaction, id);
        assertAlike();
        setImmediate(assertAlike);
        if (fails) throw new RangeError('undone');
      });
      commits.push(commit.catch((error) => assert.ok(error instanceof RangeError, error)).then(assertAlike));
      assertAlike();
      if (waits) await commits.at(-1);
    }
    await Promise.all(commits);
  });
  await fc.assert(property, seededRuns(40));
});

test('a shared record cannot be changed in place', async () => {
  await store.commit(THE_SERVER, (transaction) => cached.put(transaction, { id: 3, name: 'c', tags: [] }));
  assert.equal(cached.get(3), cached.get(3));
  assert.throws(() => cached.get(3).tags.push('x'), TypeError);
});

test('nothing is kept while another process may write', async () => {
  const folder = tempFolder();
  const [ours, theirs] = [openStore(folder), openStore(folder)];
  assert.equal(ours.value('owner').get(), undefined);
  await theirs.commit(THE_SERVER, (transaction) => theirs.value('owner').set(transaction, 'them'));
  assert.equal(await ours.commit(THE_SERVER, () => ours.value('owner').get()), 'them');
});
