import { BLOB, typeName } from './format.ts';
import { USED_AS_BASE } from './id-table.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { Inspector } from './inspector.ts';
import { grown, tooManyLinks } from './memory.ts';
import type { ObjectReader } from './object-reader.ts';
import type { Connectivity, ObjectTypeName } from './tasks.ts';

/** Of the object in the pack, or else in the repository; zero if it is in neither. */
function typeOfRow({ entries, ids, repository }: IncomingPack, row: number): number {
  const entry = ids.entries[row]! - 1;
  return entry >= 0 ? entries.types[entry]! : repository.typeOf(ids.id(row));
}

function listIds({ ids }: IncomingPack, rows: number[]): Uint8Array {
  const lineLength = 2 * ids.idLength + 1;
  const lines = Buffer.alloc(rows.length * lineLength, '\n');
  for (const [index, row] of rows.entries()) lines.write(ids.hex(row), index * lineLength, 'latin1');
  return lines;
}

/** Leaves out the tips that do not exist. */
export async function typesOfTips(pack: IncomingPack, tips: string[]): Promise<Map<string, ObjectTypeName>> {
  const types = new Map<string, ObjectTypeName>();
  for (const tip of tips) {
    const type = typeOfRow(pack, pack.ids.rowOfHex(tip));
    if (type) types.set(tip, typeName(type));
    await pack.pacer.pause();
  }
  return types;
}

/**
 * If every link of every object leads to an object of the right type, each tip is whole provided that
 * the links which leave the pack are; no walk is needed. Otherwise returns undefined.
 */
export async function findBoundary(
  pack: IncomingPack,
  tips: string[],
  tipTypes: Map<string, ObjectTypeName>,
): Promise<Connectivity | undefined> {
  if (pack.hasMalformed) return undefined;
  const { ids } = pack;
  const boundary: number[] = [];
  for (let row = 0; row < ids.count; row++) {
    const expectedTypes = ids.uses[row]! & ~USED_AS_BASE;
    if (expectedTypes === 0) continue;
    if (expectedTypes !== 1 << typeOfRow(pack, row)) return undefined;
    if (ids.entries[row] !== 0) continue;
    // A blob has no history: that it exists is all there is to prove.
    if (expectedTypes !== 1 << BLOB) boundary.push(row);
    await pack.pacer.pause();
  }

  const unconnected = new Map<string, string>();
  for (const tip of new Set(tips)) {
    const row = ids.rowOfHex(tip);
    if (!tipTypes.has(tip)) unconnected.set(tip, `object ${tip} is missing`);
    else if (ids.entries[row] === 0) boundary.push(row);
  }
  return { boundary: listIds(pack, boundary), unconnected };
}

/**
 * Walks from each tip, to tell those that reach a broken link from those that do not. `incomplete` lists
 * the objects in the repository whose history is known to have a hole.
 */
export function traceTips(pack: IncomingPack, tips: string[], incomplete: string[]): Promise<Connectivity> {
  pack.repository.refresh();
  return pack.withReader(async (reader) => {
    const walk = new Walk(pack, reader, incomplete);
    const unconnected = new Map<string, string>();
    for (const tip of tips) {
      const fault = await walk.from(pack.ids.rowOfHex(tip));
      if (fault) unconnected.set(tip, fault);
    }
    return { boundary: listIds(pack, walk.boundary), unconnected };
  });
}

const WHOLE = -1;
const ANY_TYPE = 0;
/** On the stack in place of a type: all that the object links to has been visited. */
const LEAVE = -1;

class Walk {
  readonly boundary: number[] = [];
  readonly #pack: IncomingPack;
  readonly #reader: ObjectReader;
  readonly #inspector: Inspector;
  readonly #faults: string[] = [];
  /** By row: zero if not visited, WHOLE, or a place in `#faults` plus one. */
  #verdicts: Int32Array;
  #types: Uint8Array;
  /** Pairs of a row and the type that it must have. */
  readonly #stack: number[] = [];

  constructor(pack: IncomingPack, reader: ObjectReader, incomplete: string[]) {
    this.#pack = pack;
    this.#reader = reader;
    this.#inspector = new Inspector(pack.setup, pack.pacer);
    this.#verdicts = new Int32Array(pack.ids.count);
    this.#types = new Uint8Array(pack.ids.count);
    for (const id of incomplete) {
      this.#blame(pack.ids.rowOfHex(id), `the history of ${id} is incomplete in the repository`);
    }
  }

  /** What is wrong with the history of an object, if anything. */
  async from(tip: number): Promise<string | undefined> {
    const stack = this.#stack;
    stack.push(tip, ANY_TYPE);
    while (stack.length > 0) {
      const expectedType = stack.pop()!;
      const row = stack.pop()!;
      if (expectedType === LEAVE) continue;
      const verdict = this.#checkType(row, expectedType) || this.#verdicts[row] || (await this.#visit(row));
      if (verdict === WHOLE) continue;
      // The rows marked LEAVE are the path from the tip to this object, so they share its fault.
      for (let at = 0; at < stack.length; at += 2)
        if (stack[at + 1] === LEAVE) this.#verdicts[stack[at]!] = verdict;
      stack.length = 0;
      return this.#faults[verdict - 1];
    }
    return undefined;
  }

  /** Zero if the object exists and has the type. */
  #checkType(row: number, expectedType: number): number {
    const { ids } = this.#pack;
    this.#makeRoom(row);
    const type = (this.#types[row] ||= typeOfRow(this.#pack, row));
    if (type === 0) {
      const what = expectedType === ANY_TYPE ? 'object' : typeName(expectedType);
      return this.#faults.push(`${what} ${ids.hex(row)} is missing`);
    }
    if (expectedType === ANY_TYPE || expectedType === type) return 0;
    return this.#faults.push(
      `object ${ids.hex(row)} is a ${typeName(type)}, not a ${typeName(expectedType)}`,
    );
  }

  /** Marks the object as WHOLE and stacks its links. `from` corrects the mark if one of them is broken. */
  async #visit(row: number): Promise<number> {
    const { ids, entries, pacer, setup } = this.#pack;
    const type = this.#types[row]!;
    const entry = ids.entries[row]! - 1;
    await pacer.pause();
    this.#verdicts[row] = WHOLE;
    if (type === BLOB) return WHOLE;
    if (entry < 0) {
      this.boundary.push(row);
      return WHOLE;
    }

    const { findings } = this.#inspector;
    findings.clear();
    findings.subject = ids.id(row).toString('latin1');
    await this.#inspector.inspect(this.#reader, await this.#reader.load(entry));
    if (findings.malformed) return this.#blame(row, `${typeName(type)} ${ids.hex(row)} is malformed`);
    this.#stack.push(row, LEAVE);
    // Last link first, so that a commit's tree is done with before its parents pile up.
    for (let at = findings.linksEnd - ids.idLength - 1; at >= 0; at -= ids.idLength + 1) {
      const target = ids.rowOf(findings.linksView, at);
      const expectedType = findings.links[at + ids.idLength]!;
      const isSettled = this.#verdicts[target] === WHOLE && this.#types[target] === expectedType;
      if (!isSettled) this.#stack.push(target, expectedType);
    }
    const open = Math.max(ids.count, this.#stack.length / 4) - entries.count;
    if (open > setup.maxLinks) throw tooManyLinks(setup.maxLinks);
    return WHOLE;
  }

  #blame(row: number, fault: string): number {
    this.#makeRoom(row);
    return (this.#verdicts[row] = this.#faults.push(fault));
  }

  #makeRoom(row: number): void {
    if (row < this.#types.length) return;
    this.#verdicts = grown(this.#verdicts, 2 * row + 1);
    this.#types = grown(this.#types, 2 * row + 1);
  }
}
