import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { MiB } from '../../../../../schemas/units.ts';
import { Dice, formats, layOut, layouts, makeHistory, runs, seeds } from './generator.ts';
import { copy, delta, diff, objectsIn, ofsDelta, refDelta, whole, writePack } from './pack-writer.ts';
import { limits, Repo, TINY_MEMORY } from './support.ts';

const { blob, tree, commit, tag } = objectsIn('sha1');
const file = blob('text');
const folder = tree([['100644', 'file', file.id]]);
const root = commit(folder);
const child = commit(folder, [root]);

test('with objects missing from pack and repository, git and we refuse the same tips', async () => {
  const verdicts = { whole: 0, broken: 0 };
  const memories = fc.constantFrom(TINY_MEMORY, 64 * MiB);
  const property = fc.asyncProperty(
    seeds,
    formats,
    layouts,
    memories,
    async (seed, format, layout, memoryBytes) => {
      const dice = new Dice(seed);
      const history = makeHistory(dice, format, 8);
      const lost = dice.shuffled(history).slice(0, dice.pick([1, 1, 2]));
      const objects = history.filter((object) => !lost.includes(object));
      const stored = objects.slice(0, dice.pick([0, dice.below(objects.length)]));
      const repo = new Repo(format);
      repo.addLoose(...stored);
      // A ref stands only on whole history.
      const beforeLoss = history.slice(0, Math.min(...lost.map((object) => history.indexOf(object))));
      for (const object of stored) if (beforeLoss.includes(object) && dice.percent(10)) repo.addRef(object);

      const tips = [
        history.at(-1)!,
        ...dice.shuffled(history.filter(({ type }) => type !== 'blob')).slice(0, 3),
      ];
      const pack = writePack(format, layOut(dice, layout, objects.slice(stored.length), stored));
      const { unconnected } = await repo.index(pack, { tips, memoryBytes });
      for (const tip of tips) {
        const isConnected = await repo.isConnected(tip);
        assert.equal(
          !unconnected.has(tip.id),
          isConnected,
          `${tip.type} ${tip.id}: ${unconnected.get(tip.id)}`,
        );
        verdicts[isConnected ? 'whole' : 'broken']++;
      }
    },
  );
  await fc.assert(property, runs(20));
  assert.ok(verdicts.whole > 20 && verdicts.broken > 20, JSON.stringify(verdicts));
});

test('the reason names the missing object, and other tips are unharmed', async () => {
  const other = commit(tree([]));
  const tips = [child, other, file];
  const { unconnected } = await new Repo().indexObjects([child, root, folder, other, tree([])], { tips });
  assert.deepEqual(Object.fromEntries(unconnected), {
    [child.id]: `blob ${file.id} is missing`,
    [file.id]: `object ${file.id} is missing`,
  });
});

test('that an object exists does not prove that its history does', async () => {
  const grandchild = commit(folder, [child]);
  const repo = new Repo();
  await repo.addPacked(child, folder, file);
  const reason = `the history of ${child.id} is incomplete in the repository`;
  assert.equal(
    (await repo.indexObjects([grandchild], { tips: [grandchild] })).unconnected.get(grandchild.id),
    reason,
  );
  assert.equal((await repo.indexObjects([], { tips: [child] })).unconnected.get(child.id), reason);

  repo.addLoose(root);
  assert.equal((await repo.indexObjects([grandchild], { tips: [grandchild, child] })).unconnected.size, 0);
});

test('a pack may bring the history that an object in the repository lacks', async () => {
  const repo = new Repo();
  repo.addLoose(child, folder);
  const { unconnected } = await repo.indexObjects([root, file], { tips: [child] });
  assert.ok(await repo.isConnected(child));
  assert.deepEqual([...unconnected], []);
});

test('a hole cannot be reached by way of the repository and back into the pack', async () => {
  const repo = new Repo();
  repo.addLoose(child, folder, file);
  const broken = commit(tree([['100644', 'file', blob('lost').id]]));
  const middle = commit(folder, [broken]);
  repo.addLoose(middle);
  const top = commit(folder, [middle]);
  assert.ok((await repo.indexObjects([top, broken], { tips: [top] })).unconnected.has(top.id));
});

test('an entry that a delta copies from a stored tree is checked too', async () => {
  const other = blob('other');
  const changed = tree([
    ['100644', 'file', file.id],
    ['100644', 'other', other.id],
  ]);
  const repo = new Repo();
  repo.addLoose(folder);
  const pack = writePack('sha1', [refDelta(folder, diff(folder, changed)), whole(other)]);
  const { unconnected } = await repo.index(pack, { tips: [changed] });
  assert.equal(unconnected.get(changed.id), `blob ${file.id} is missing`);
});

test('a link must lead to an object of the type that it says', async () => {
  const liars = [
    commit(file),
    commit(folder, [folder]),
    tree([['40000', 'folder', file.id]]),
    tree([['100644', 'file', folder.id]]),
    tag({ id: file.id, type: 'commit' }),
  ];
  for (const stored of [[], [file, folder]]) {
    for (const liar of liars) {
      const repo = new Repo();
      repo.addLoose(...stored);
      const { unconnected } = await repo.indexObjects([liar, ...(stored.length ? [] : [file, folder])], {
        tips: [liar],
      });
      assert.match(unconnected.get(liar.id) ?? '', /is a (blob|tree), not a/);
    }
  }
});

function treeOfCopies(links: number) {
  const base = tree(Array.from({ length: 1000 }, () => ['100644', 'a', file.id]));
  const [{ length }, copies] = [base.content, links / 1000];
  return [whole(base), ofsDelta(0, delta(length, length * copies, Array(copies).fill(copy(0, length))))];
}

test('a tree with more links than fit in memory has each of them checked', async () => {
  const files = Array.from({ length: 40_000 }, (_, number) => blob(`file ${number}`));
  const wide = tree(files.map(({ id }, number) => ['100644', `f${String(number).padStart(5, '0')}`, id]));
  for (const lacking of [undefined, files[7]]) {
    const objects = [wide, ...files.filter((each) => each !== lacking)];
    const { unconnected } = await new Repo().indexObjects(objects, { memoryBytes: 2 * MiB, tips: [wide] });
    assert.deepEqual([...unconnected.values()], lacking ? [`blob ${lacking.id} is missing`] : []);
  }
});

test('links without end are refused by name', async () => {
  const options = { memoryBytes: 8 * MiB, limits: { ...limits, max_push_objects: 10 } };
  await assert.rejects(new Repo().index(writePack('sha1', treeOfCopies(3_000_000)), options), {
    code: 'limit_exceeded',
    message: /max_push_objects/,
  });
});
