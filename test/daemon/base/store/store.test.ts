import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { upgradeStore } from '../../../../daemon/base/store/format.ts';
import { SERVER_SUBJECT, THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { refused } from '../../../support/refusal.ts';
import { openStore } from '../../../support/store.ts';

test('a change and its event are stored together or not at all, whatever its neighbours do', async () => {
  const store = openStore();
  const notes = store.collection('notes', { text: (note) => [[note.text]] });
  const heard = [];
  store.onEvent(({ id }) => heard.push(id));
  const effects = [];
  const add = (text) =>
    store.commit(THE_SERVER, (transaction) => {
      notes.insert(transaction, { text });
      transaction.record('server.settingsChanged', SERVER_SUBJECT, { fields: [text] });
      transaction.afterwards(() => effects.push(text));
      if (text === 'bad') throw new Error('refused');
    });
  await Promise.all([add('first'), assert.rejects(add('bad'), /refused/), add('last')]);

  assert.deepEqual(notes.all(), [
    { id: 1, text: 'first' },
    { id: 2, text: 'last' },
  ]);
  assert.equal(notes.count('text', 'bad'), 0);
  assert.deepEqual(
    store.events.all().map(({ data }) => data.fields),
    [['first'], ['last']],
  );
  assert.deepEqual(
    [heard, effects],
    [
      [1, 2],
      ['first', 'last'],
    ],
  );
});

test('pages of an index hold what filtering and sorting all records gives', async () => {
  const store = openStore();
  const notes = store.collection('notes', { tag: (note) => note.tags.map((tag) => [tag, note.text]) });
  const tags = fc.uniqueArray(fc.constantFrom('a', 'ab', 'b', 1, -1));
  const text = fc.string({
    unit: fc.constantFrom('a', 'b', ' ', '/', 'é', '仓', '😀'),
    maxLength: 80,
    size: 'xsmall',
  });
  const long = text.map((start) => start + 'x'.repeat(70));
  const write = fc.record({
    id: fc.integer({ min: 1, max: 15 }),
    text: fc.oneof(text, long),
    tags,
    removes: fc.boolean(),
  });
  const listing = fc.record({
    wanted: tags,
    descending: fc.boolean(),
    limit: fc.integer({ min: 1, max: 4 }),
    query: fc.constantFrom('', 'A', '仓'),
  });
  const byText = (a, b) => Buffer.compare(Buffer.from(a.text), Buffer.from(b.text)) || a.id - b.id;

  const property = fc.asyncProperty(fc.array(write), listing, async (writes, { wanted, ...options }) => {
    await store.commit(THE_SERVER, (transaction) => {
      for (const { removes, ...note } of writes)
        if (removes) notes.remove(transaction, note.id);
        else notes.put(transaction, note);
    });
    const paged = [];
    for (let after; after !== null;) {
      const page = notes.page({ ...options, index: 'tag', prefixes: wanted.map((tag) => [tag]), after });
      paged.push(...page.items);
      after = page.next;
    }
    const expected = notes
      .all()
      .filter(
        (note) =>
          note.tags.some((tag) => wanted.includes(tag)) && note.text.includes(options.query.toLowerCase()),
      )
      .sort(byText);
    assert.deepEqual(paged, options.descending ? expected.toReversed() : expected);
    assert.equal(notes.count('tag'), notes.all().flatMap((note) => note.tags).length);
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
});

test('a cursor that no page gave is refused', () => {
  const { events } = openStore();
  for (const key of [
    'x',
    '[]',
    '{}',
    '[null,1]',
    '["a"]',
    '[1.5]',
    '["\\u0000",1]',
    `["${'x'.repeat(2000)}",1]`,
  ]) {
    const after = Buffer.from(key).toString('base64url');
    assert.throws(() => events.page({ limit: 1, after }), { code: 'invalid_input' }, key);
  }
});

test('migrations run once each, a failed one leaves no trace, and a newer format is refused', async () => {
  const store = openStore();
  const steps = store.value('steps');
  const step = (name) => (_, transaction) => {
    steps.set(transaction, [...(steps.get() ?? []), name]);
    if (name === 'broken') throw new Error('broken');
  };
  await upgradeStore(store, [step('before this store')]);
  await assert.rejects(upgradeStore(store, [step('old'), step('second'), step('broken')]), /broken/);
  await upgradeStore(store, [step('old'), step('second'), step('third')]);
  assert.deepEqual(steps.get(), ['second', 'third']);
  await refused(upgradeStore(store, []), 'unavailable', /has format 4, and this Faliro reads up to 1/);
});
