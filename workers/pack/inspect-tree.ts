import { AppError } from '../../schemas/errors.ts';
import { formatBytes } from '../../schemas/units.ts';
import type { Findings } from './findings.ts';
import { BLOB, TREE } from './format.ts';
import { viewOf } from './memory.ts';
import type { CachedObject, ObjectCache } from './object-cache.ts';
import { type LoadedObject, type ObjectReader, WINDOW_BYTES } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import { dangerOfName, suspectBytes } from './tree-names.ts';

const SPACE = 0x20;
const DOT = 0x2e;
const ZERO = 0x30;

const KIND_BITS = 0o170000;
const FOLDER = 0o040000;
const FILE = 0o100000;
const SYMLINK = 0o120000;
const usualModes = [0o100644, FOLDER, 0o100755, SYMLINK, 0o160000, 0o100664];

/** What `#entry` returns in place of the entry's end. */
const CUT_SHORT = -1;
const BAD = -2;

/**
 * Finds the links of trees and refuses dangerous names. A tree is a run of entries:
 *
 *   mode in octal, a space, the name, a zero byte, the id as raw bytes
 */
export class TreeInspector {
  readonly #findings: Findings;

  constructor(findings: Findings) {
    this.#findings = findings;
  }

  inspect(cache: ObjectCache, tree: CachedObject): void {
    this.#list(cache, tree, this.#findings);
  }

  /**
   * Reads only the entries that the delta did not copy whole from its base: the base answers for the
   * others. `copies` is as `applyDelta` leaves it.
   */
  inspectChanges(cache: ObjectCache, tree: CachedObject, base: CachedObject, copies: number[]): void {
    if (base.entryCount < 0) this.#list(cache, base, undefined);
    if (base.entryCount < 0) return this.inspect(cache, tree);

    const { bytes, view, words } = cache;
    const { start, size, entryTable } = tree;
    const baseFirst = base.entryTable;
    const baseLast = baseFirst + base.entryCount;
    let listed = entryTable;
    let copy = 0;
    for (let at = 0; at < size;) {
      while (copy < copies.length && copies[copy]! + copies[copy + 2]! <= at) copy += 3;
      if (copy < copies.length && copies[copy]! <= at) {
        const shift = copies[copy]! - copies[copy + 1]!;
        const copyEnd = copies[copy + 1]! + copies[copy + 2]!;
        let entry = findWord(words, baseFirst, baseLast, at - shift);
        if (entry >= 0) {
          while (entry < baseLast && words[entry + 1]! <= copyEnd) words[listed++] = words[entry++]! + shift;
          at = words[entry]! + shift;
          if (at === size) break;
        }
      }
      const end = this.#entry(bytes, view, start + at, start + size, this.#findings);
      if (end < 0) return this.#findings.reportMalformed('tree');
      words[listed++] = at;
      at = end - start;
    }
    words[listed] = size;
    tree.entryCount = listed - entryTable;
  }

  /** For a tree of any size. */
  async inspectInWindows(reader: ObjectReader, tree: LoadedObject, pacer: Pacer): Promise<void> {
    for (let from = 0; from < tree.size;) {
      const window = reader.window(tree, from);
      const view = viewOf(window);
      let at = 0;
      while (at < window.length) {
        const end = this.#entry(window, view, at, window.length, this.#findings);
        if (end === CUT_SHORT && from + window.length < tree.size) break;
        if (end < 0) return this.#findings.reportMalformed('tree');
        at = end;
      }
      if (at === 0) throw this.#refusal(`is longer than ${formatBytes(WINDOW_BYTES)}`);
      from += at;
      await pacer.pause();
    }
  }

  /** Fills the tree's entry table, if it is sound. */
  #list(cache: ObjectCache, tree: CachedObject, findings: Findings | undefined): void {
    const { bytes, view, words } = cache;
    const { start, size, entryTable } = tree;
    let listed = entryTable;
    for (let at = start; at < start + size;) {
      words[listed++] = at - start;
      at = this.#entry(bytes, view, at, start + size, findings);
      if (at < 0) return findings?.reportMalformed('tree');
    }
    words[listed] = size;
    tree.entryCount = listed - entryTable;
  }

  /** Returns where the entry ends. Without `findings` it reports nothing, and a dangerous name is BAD. */
  #entry(bytes: Buffer, view: DataView, start: number, end: number, findings: Findings | undefined): number {
    let at = start;
    let mode = 0;
    for (; at < end && bytes[at] !== SPACE; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit < 0 || digit > 7) return BAD;
      mode = (mode << 3) | digit;
    }
    const nameStart = ++at;
    let suspect = 0;
    for (; at < end && bytes[at] !== 0; at++) suspect |= suspectBytes[bytes[at]!]!;
    const entryEnd = at + 1 + this.#findings.idLength;
    if (entryEnd > end) return CUT_SHORT;
    if (nameStart === start + 1 || at === nameStart) return BAD;

    const kind = mode & KIND_BITS;
    if (suspect || bytes[nameStart] === DOT) {
      const name = bytes.toString('utf8', nameStart, at);
      const danger = dangerOfName(name, kind === SYMLINK);
      if (danger && !findings) return BAD;
      if (danger) throw this.#refusal(`is named ${JSON.stringify(name.slice(0, 100))}, ${danger}`);
    }
    if (entryEnd - start > WINDOW_BYTES) throw this.#refusal(`is longer than ${formatBytes(WINDOW_BYTES)}`);
    if (!findings) return entryEnd;

    if (bytes[start] === ZERO) findings.warn('tree', 'has a zero-padded file mode');
    if (mode !== usualModes[0] && !usualModes.includes(mode))
      findings.warn('tree', 'has an unusual file mode');
    // Git takes every other kind for a submodule's commit, which lives in another repository.
    if (kind === FOLDER) findings.links.add(TREE, view, at + 1);
    else if (kind === FILE || kind === SYMLINK) findings.links.add(BLOB, view, at + 1);
    return entryEnd;
  }

  #refusal(problem: string): AppError {
    return new AppError('corrupt_input', `tree ${this.#findings.subjectHex} is unsafe: an entry ${problem}`);
  }
}

/** The index of `value` among the ascending `words` from `low` up to `high`, or -1. */
function findWord(words: Int32Array, low: number, high: number, value: number): number {
  while (low < high) {
    const middle = (low + high) >> 1;
    const word = words[middle]!;
    if (word === value) return middle;
    if (word < value) low = middle + 1;
    else high = middle;
  }
  return -1;
}
