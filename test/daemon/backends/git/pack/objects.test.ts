import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { MiB } from '../../../../../schemas/units.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { Dice, runs, seeds } from './generator.ts';
import { copy, delta, diff, type GitObject, insert, objectsIn, ofsDelta } from './pack-writer.ts';
import { person, refDelta, type TreeEntry, whole, writePack } from './pack-writer.ts';
import { Repo, TINY_MEMORY } from './support.ts';

const { object, blob, tree, commit, tag } = objectsIn('sha1');
const file = blob('text');
const folder = tree([['100644', 'file', file.id]]);
const root = commit(folder);
const basics = [file, folder, root];
const signed = (author: string) =>
  object('commit', `tree ${folder.id}\nauthor ${author}\ncommitter ${person}\n\n`);

test('harmless oddities are stored unchanged, with a warning', async () => {
  const oddities: [GitObject, string][] = [
    [signed('A <a@example.com> yesterday +0000'), 'has a bad author, committer or date'],
    [signed('A <a@example.com> 1700000000 +05300'), 'has a bad author, committer or date'],
    [signed('No Address 1700000000 +0000'), 'has a bad author, committer or date'],
    [tree([['040000', 'padded', folder.id]]), 'has a zero-padded file mode'],
    [tree([['100600', 'private', file.id]]), 'has an unusual file mode'],
    [object('tag', `object ${root.id}\ntype commit\ntag v1\ntagger nobody\n\n`), 'has a bad tagger or date'],
  ];
  const tips = oddities.map(([oddity]) => oddity);
  const result = await new Repo().indexLikeGit(writePack('sha1', [...basics, ...tips].map(whole)), { tips });
  const expected = oddities.map(([{ type, id }, problem]) => `${type} ${id} ${problem}`);
  assert.deepEqual(result.warnings.toSorted(), expected.toSorted());
  assert.equal(result.unconnected.size, 0);
});

test('warnings stop after twenty', async () => {
  const oddities = Array.from({ length: 100 }, (_, number) => signed(`Author ${number}`));
  const { warnings } = await new Repo().indexObjects([...basics, ...oddities]);
  assert.deepEqual(warnings.slice(20), ['further warnings are left out']);
});

test('a ref may reach a truncated object exactly if git can follow its links', async () => {
  const samples = [
    commit(folder, [root]),
    tag(root),
    tree([
      ['100644', 'a', file.id],
      ['40000', 'b', folder.id],
    ]),
  ];
  const tips = samples.flatMap(({ type, content }) =>
    Array.from({ length: 100 }, (_, length) => length)
      .filter(
        (length) =>
          length < 2 ||
          [content[length - 1], content[length], content[length - 2]].some((byte) => byte <= 32),
      )
      .map((length) => object(type, content.subarray(0, length))),
  );
  const repo = new Repo();
  const { unconnected } = await repo.indexObjects([...basics, ...tips], { tips });
  for (const tip of tips) {
    assert.equal(
      !unconnected.has(tip.id),
      await repo.isConnected(tip),
      JSON.stringify(tip.content.toString()),
    );
  }
});

const dangerous = [
  '.',
  '..',
  '.git',
  '.GiT',
  '.git.',
  '.git . ',
  'git~1',
  '.git::$INDEX_ALLOCATION',
  '.git\\hooks',
  'a\\.git',
  '.g\u200cit',
  '\ufeff.git',
  '../up',
  '/etc',
  'a/b',
];
const dangerousLinks = ['.gitmodules', '.GITMODULES ', 'gitmod~1', 'gi7eba~1', '.gitmodule\u200ds'];
const harmless = [
  '...',
  '..a',
  '.gitignore',
  '.github',
  'git',
  'git~2',
  'a.git',
  'a\\b',
  'aux.c',
  'a[1]*.txt',
  '"\t',
  '\u20ac',
  Buffer.of(0xe4),
  'x'.repeat(300),
];

test('trees that would attack a checkout are refused, with id and reason', async () => {
  const entries = [
    ...dangerous.map((name): TreeEntry => ['40000', name, folder.id]),
    ...dangerousLinks.map((name): TreeEntry => ['120000', name, file.id]),
  ];
  for (const entry of entries) {
    const bad = tree([entry]);
    const pack = writePack('sha1', [...basics, bad].map(whole));
    const repo = new Repo();
    const message = new RegExp(`^tree ${bad.id} is unsafe: an entry is named .*, which`);
    await assert.rejects(repo.index(pack), { code: 'corrupt_input', message }, String(entry[1]));
    await assert.rejects(repo.addPack(pack, '--strict'), /hasDot|fullPathname|gitmodulesSymlink/);
  }
});

test('names that only look dangerous are accepted', async () => {
  const odd = tree([...harmless, ...dangerousLinks].map((name) => ['100644', name, file.id]));
  const { warnings, unconnected } = await new Repo().indexObjects([file, odd], { tips: [odd] });
  assert.deepEqual([warnings, unconnected.size], [[], 0]);
});

test('a dangerous name is found however a delta pieces it together', async () => {
  const property = fc.asyncProperty(
    seeds,
    fc.constantFrom(TINY_MEMORY, 64 * MiB),
    async (seed, memoryBytes) => {
      const dice = new Dice(seed);
      const entries = Array.from({ length: dice.pick([3, 400]) }, (_, at): TreeEntry => [
        '100644',
        `.git${at}`,
        file.id,
      ]);
      const base = tree(entries);
      const middle = tree(entries.toSpliced(dice.below(entries.length), 1));
      const bad = tree(entries.with(dice.below(entries.length), ['100644', '.git', file.id]));
      const longestCopy = () => 1 + dice.below(dice.pick([10, 100, 50_000]));
      const repo = new Repo();
      const deltas = [
        refDelta(base, diff(base, middle, longestCopy)),
        ofsDelta(0, diff(middle, bad, longestCopy)),
      ];
      if (dice.percent(50)) repo.addLoose(base);
      else deltas.push(whole(base));
      await assert.rejects(repo.index(writePack('sha1', deltas), { memoryBytes }), {
        message: new RegExp(`${bad.id} is unsafe`),
      });
    },
  );
  await fc.assert(property, runs(30));
});

test('an entry hidden in a name of the base is found when a delta uncovers it', async () => {
  const base = tree([['100644', 'x100644 .git', file.id]]);
  const { length } = base.content;
  const uncovered = delta(length, length - 8, [copy(8, length - 8)]);
  // Here the copy starts on an entry of the base, but in the middle of one in the result.
  const innocent = tree([['100644', 'name', file.id]]).content;
  const swallowed = delta(innocent.length, innocent.length + 9, [
    insert('40000 ../'),
    copy(0, innocent.length),
  ]);
  for (const entries of [
    [whole(base), ofsDelta(0, uncovered)],
    [whole(object('tree', innocent)), ofsDelta(0, swallowed)],
  ]) {
    await assert.rejects(new Repo().index(writePack('sha1', entries)), { message: /is unsafe/ });
  }
});

test('a dangerous name is not inherited from a tree that the repository already has', async () => {
  const old = tree([['40000', '.git', folder.id]]);
  const changed = tree([
    ['40000', '.git', folder.id],
    ['100644', 'new', file.id],
  ]);
  const repo = new Repo();
  repo.addLoose(old, ...basics);
  await assert.rejects(repo.index(writePack('sha1', [refDelta(old, diff(old, changed))])), {
    message: /is unsafe/,
  });
});

test('an id that the repository has for other content is refused', async () => {
  for (const size of [10, 600_000]) {
    const honest = blob(seededBytes('honest', size));
    const lastByteChanged = Buffer.concat([honest.content.subarray(0, -1), Buffer.from('!')]);
    const forgeries = [
      { content: lastByteChanged },
      { content: honest.content.subarray(1) },
      { type: 'tag' as const },
    ];
    for (const [number, forgery] of forgeries.entries()) {
      const repo = new Repo();
      repo.addLoose({ ...honest, ...forgery });
      if (number === 0 && size > 10) {
        await repo.git(['pack-objects', '-q', join(repo.dir, 'objects/pack/pack')], `${honest.id}\n`);
        await repo.git(['prune-packed']);
      }
      const message = new RegExp(`hash collision: .* ${honest.id} `);
      await assert.rejects(repo.indexObjects([file, honest], { memoryBytes: 8 * MiB }), {
        code: 'corrupt_input',
        message,
      });
    }
  }
});

test('a damaged object in the repository is never used as a base', async () => {
  const repo = new Repo();
  repo.addLoose({ ...file, content: Buffer.from('test') });
  const pack = writePack('sha1', [refDelta(file, diff(file, blob('text, longer')))]);
  await assert.rejects(repo.index(pack), { message: `the repository's object ${file.id} is damaged` });
});
