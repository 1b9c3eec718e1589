import { COMMIT, TREE } from './format.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { type LoadedObject, type ObjectReader, WINDOW_BYTES } from './object-reader.ts';
import { PagedList } from './paged-table.ts';

// Past these limits git is asked, which walks faster but takes a process.
const MOST_BOUNDARY = 2000;
const MOST_COMMITS_READ = 200;
const MOST_TREES_READ = 400;
/** Of the refs to walk back from, of the commits that the pack builds on, and of its tips. */
const MOST_STARTS = 4;

/**
 * Leaves out of a pack's boundary what the repository's refs can be seen to reach. For a usual push that is all:
 * its parent is at or near a ref, and its other links are to folders of that parent which it has not changed.
 * `refIds` are values of refs, those nearest to the push first.
 */
export async function withoutReachable(
  pack: IncomingPack,
  boundary: PagedList,
  tips: string[],
  refIds: string[],
): Promise<PagedList> {
  if (refIds.length === 0 || boundary.length === 0 || boundary.length > MOST_BOUNDARY) return boundary;
  const unproven = new Set(Array.from({ length: boundary.length }, (_, at) => pack.ids.hex(boundary.at(at))));
  await pack.withReader((reader) => new Search(pack, reader, unproven).run(tips, refIds));
  const rest = new PagedList(pack.pages);
  for (const id of unproven) rest.push(pack.ids.rowOfHex(id));
  return rest;
}

/** Objects are held as text, a character for each byte. */
class Search {
  readonly #pack: IncomingPack;
  readonly #reader: ObjectReader;
  /** The ids that no ref is known to reach. */
  readonly #unproven: Set<string>;
  #treesRead = 0;

  constructor(pack: IncomingPack, reader: ObjectReader, unproven: Set<string>) {
    this.#pack = pack;
    this.#reader = reader;
    this.#unproven = unproven;
  }

  async run(tips: string[], refIds: string[]): Promise<void> {
    const bases = await this.#findCommits(refIds);
    for (const base of bases.slice(0, MOST_STARTS)) {
      const oldTree = treeOf(await this.#stored(base, COMMIT));
      for (const tip of oldTree ? tips.slice(0, MOST_STARTS) : [])
        await this.#compare(oldTree!, treeOf(await this.#sent(tip, COMMIT)));
    }
  }

  /** Proves the commits that are at or shortly behind a ref, and returns them. */
  async #findCommits(refIds: string[]): Promise<string[]> {
    const { ids } = this.#pack;
    const found = refIds.filter((id) => this.#unproven.delete(id));
    // A tip is on the boundary without a link that tells its type.
    const mayBeCommit = (id: string): boolean => (ids.uses.get(ids.rowOfHex(id)) & (1 << TREE)) === 0;
    let missing = [...this.#unproven].filter(mayBeCommit).length;
    const walk = new Set(refIds.slice(0, MOST_STARTS));
    let read = 0;
    for (const id of walk) {
      if (missing === 0 || ++read > MOST_COMMITS_READ) break;
      for (const parent of parentsOf(await this.#stored(id, COMMIT))) {
        walk.add(parent);
        if (!this.#unproven.delete(parent)) continue;
        found.push(parent);
        missing--;
      }
    }
    return found;
  }

  /** Proves a reachable tree and its folders, and goes down into those that the pack replaces. */
  async #compare(oldTree: string, newTree: string | undefined): Promise<void> {
    this.#unproven.delete(oldTree);
    if (this.#unproven.size === 0 || !newTree || ++this.#treesRead > MOST_TREES_READ) return;
    const sent = await this.#sent(newTree, TREE);
    if (sent === undefined) return;
    const oldFolders = this.#foldersOf(await this.#stored(oldTree, TREE));
    for (const id of oldFolders.values()) this.#unproven.delete(id);
    for (const [name, id] of this.#foldersOf(sent)) {
      const old = oldFolders.get(name);
      if (old !== undefined && old !== id) await this.#compare(old, id);
    }
  }

  /** By name. Entries have the form that TreeInspector describes. */
  #foldersOf(tree = ''): Map<string, string> {
    const folders = new Map<string, string>();
    for (let at = 0, nameEnd; (nameEnd = tree.indexOf('\0', at)) >= 0;) {
      const end = nameEnd + 1 + this.#pack.ids.idLength;
      if (tree.startsWith('40000 ', at))
        folders.set(
          tree.slice(at, nameEnd),
          Buffer.from(tree.slice(nameEnd + 1, end), 'latin1').toString('hex'),
        );
      at = end;
    }
    return folders;
  }

  async #stored(id: string, type: number): Promise<string | undefined> {
    const { repository, pacer } = this.#pack;
    const raw = Buffer.from(id, 'hex');
    await pacer.pause();
    if (repository.typeOf(raw) !== type) return undefined;
    return textOf(repository.reader, await repository.load(raw));
  }

  async #sent(id: string, type: number): Promise<string | undefined> {
    const { ids, entries } = this.#pack;
    const row = ids.rowOfHex(id);
    if (ids.types.get(row) !== type) return undefined;
    return textOf(this.#reader, await this.#reader.load(entries.offsets.get(ids.entries.get(row) - 1)));
  }
}

const textOf = (reader: ObjectReader, object: LoadedObject | undefined): string | undefined =>
  object && object.size <= WINDOW_BYTES ? reader.window(object, 0).toString('latin1') : undefined;

const treeOf = (commit = ''): string | undefined => /^tree ([\da-f]+)\n/.exec(commit)?.[1];

const parentsOf = (commit = ''): string[] =>
  /^tree [\da-f]+\n((?:parent [\da-f]+\n)*)/.exec(commit)?.[1]?.match(/(?<=parent )[\da-f]+/g) ?? [];
