import { constants } from 'node:zlib';
import fc from 'fast-check';
import { seededBytes } from '../../../../support/fixtures.ts';
import { diff, type Entry, type Format, type GitObject, objectsIn } from './pack-writer.ts';
import { ofsDelta, refDelta, type TreeEntry, whole } from './pack-writer.ts';

/** Choices that one seed fixes. */
export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  below(limit: number) {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) % limit;
  }

  percent = (chance: number) => this.below(100) < chance;
  pick = <T>(items: readonly T[]) => items[this.below(items.length)];
  bytes = (length: number) => seededBytes(String(this.below(2 ** 30)), length);
  shuffled = <T>(items: T[]) =>
    items
      .map((item) => ({ item, key: this.below(2 ** 30) }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item);
}

function edited(dice: Dice, old: Buffer, largest: number) {
  if (dice.percent(5)) return Buffer.alloc(0);
  if (old.length === 0) {
    const size = dice.below(dice.pick([20, 2000, largest]));
    return dice.percent(50) ? dice.bytes(size) : Buffer.alloc(size, dice.bytes(40).toString('hex'));
  }
  const at = dice.below(old.length);
  return Buffer.concat([old.subarray(0, at), dice.bytes(dice.below(200)), old.subarray(at + dice.below(50))]);
}

/** Distinct objects, each after all that it links to: files, links, submodules, folders, merges and tags. */
export function makeHistory(dice: Dice, format: Format, commitCount: number, largestFile = 5000) {
  const make = objectsIn(format);
  const objects = new Map<string, GitObject>();
  const keep = (object: GitObject) => (objects.set(object.id, object), object);
  const folders = [0, 1, 2].map(() => new Map<string, { entry: TreeEntry; content: Buffer }>());
  const commits: GitObject[] = [];

  while (commits.length < commitCount) {
    for (let edits = commits.length === 0 ? dice.below(30) : 1 + dice.below(3); edits > 0; edits--) {
      const folder = dice.pick(folders);
      const name = dice.pick(['file', '.dot', 'a b~', 'é']) + String(dice.below(4));
      const content = edited(dice, folder.get(name)?.content ?? Buffer.alloc(0), largestFile);
      const mode = dice.pick(['100644', '100644', '100644', '100755', '120000', '160000', 'deleted']);
      if (mode === 'deleted') folder.delete(name);
      else if (mode === '160000') folder.set(name, { entry: [mode, name, make.blob(name).id], content });
      else folder.set(name, { entry: [mode, name, keep(make.blob(content)).id], content });
    }
    let tree: GitObject | undefined;
    for (const folder of folders) {
      const entries = [...folder.keys()].sort().map((name) => folder.get(name)!.entry);
      tree = keep(make.tree(tree ? [['40000', '+sub', tree.id], ...entries] : entries));
    }
    const parents = new Set(commits.length > 0 && dice.percent(90) ? [dice.pick(commits.slice(-2))] : []);
    if (commits.length > 0 && dice.percent(20)) parents.add(dice.pick(commits));
    commits.push(keep(make.commit(tree!, [...parents], `change ${commits.length}`)));
    if (dice.percent(20)) keep(make.tag(dice.pick([...objects.values()]), `v${commits.length}`));
  }
  return [...objects.values()];
}

export const layouts = fc.record({
  /** Each is a chance in percent. */
  deltas: fc.constantFrom(0, 60, 100, 100),
  byId: fc.constantFrom(0, 30, 100),
  duplicates: fc.constantFrom(0, 0, 10),
  chains: fc.constantFrom('deep', 'wide', 'similar', 'any'),
  order: fc.constantFrom('bases first', 'bases last', 'shuffled'),
});
export type Layout = typeof layouts extends fc.Arbitrary<infer T> ? T : never;

/** Pack entries for the objects. Deltas may also build on those in `outside`, which makes the pack thin. */
export function layOut(dice: Dice, layout: Layout, objects: GitObject[], outside: GitObject[] = []): Entry[] {
  const bases = new Map<GitObject, GitObject>();
  const earlier = [...outside];
  for (const object of objects) {
    const candidates = earlier.filter(({ type }) => type === object.type);
    const gap = ({ content }: GitObject) => Math.abs(content.length - object.content.length);
    earlier.push(object);
    // A delta that makes nothing is shorter than git allows.
    if (candidates.length === 0 || object.content.length === 0 || !dice.percent(layout.deltas)) continue;
    const choices = {
      deep: () => candidates.at(-1)!,
      wide: () => candidates[0],
      similar: () => candidates.reduce((best, other) => (gap(other) <= gap(best) ? other : best)),
      any: () => dice.pick(candidates),
    };
    bases.set(object, choices[layout.chains]());
  }

  const used = new Set(bases.values());
  const all = [
    ...objects,
    ...objects.filter((object) => !used.has(object) && dice.percent(layout.duplicates)),
  ];
  const order = { 'bases first': all, 'bases last': all.toReversed(), shuffled: dice.shuffled(all) }[
    layout.order
  ];
  const strategies = [constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY];
  return order.map((object, place) => {
    const zlib = {
      level: dice.pick([0, 1, 6]),
      strategy: dice.pick(strategies),
      windowBits: dice.pick([9, 15]),
    };
    const base = bases.get(object);
    if (!base) return { ...whole(object), zlib };
    const longest = dice.pick([40, 0x10000, 0xffffff]);
    const data = diff(base, object, () => (dice.percent(50) ? longest : 1 + dice.below(longest)));
    const basePlace = order.indexOf(base);
    const byOffset = basePlace >= 0 && basePlace < place && !dice.percent(layout.byId);
    return { ...(byOffset ? ofsDelta(basePlace, data) : refDelta(base, data)), zlib };
  });
}

/** Cuts an upload into about `count` pieces, many of them tiny. */
export function cutUp(dice: Dice, bytes: Buffer, count: number) {
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length;) {
    const length = 1 + dice.below(dice.pick([3, 30, Math.ceil((6 * bytes.length) / count)]));
    pieces.push(bytes.subarray(at, (at += length)));
  }
  return pieces;
}

export const seeds = fc.noBias(fc.noShrink(fc.nat()));
export const formats = fc.constantFrom<Format>('sha1', 'sha256');

/** The same cases every time. To search further, set PACK_TEST_SEED, and PACK_TEST_SCALE to multiply the runs. */
export const runs = (count: number) => ({
  seed: Number(process.env.PACK_TEST_SEED ?? 1),
  numRuns: count * Number(process.env.PACK_TEST_SCALE ?? 1),
  endOnFailure: true,
});
