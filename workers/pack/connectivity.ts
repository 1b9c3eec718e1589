import { BLOB, typeName } from './format.ts';
import { USED_AS_BASE } from './id-table.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { Inspector } from './inspector.ts';
import { checkLinkCount, readLinks } from './link-list.ts';
import type { ObjectReader } from './object-reader.ts';
import { ByteColumn, Int32Column, PagedList, PagedTable } from './paged-table.ts';
import type { Connectivity, ObjectTypeName } from './tasks.ts';

export interface Reach extends Pick<Connectivity, 'unconnected'> {
  /** IdTable rows of objects in the repository whose history the tips rely on. */
  boundary: PagedList;
}

/** Of the object in the pack, or else in the repository; zero if it is in neither. */
function typeOfRow(pack: IncomingPack, row: number): number {
  return pack.ids.types.get(row) || pack.repository.typeOf(pack.ids.id(row));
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
): Promise<Reach | undefined> {
  if (pack.hasMalformed) return undefined;
  const { ids } = pack;
  const boundary = new PagedList(pack.pages);
  for (let row = 0; row < ids.count; row++) {
    if (row % 1024 === 0) await pack.pacer.pause();
    const expectedTypes = ids.uses.get(row) & ~USED_AS_BASE;
    if (expectedTypes === 0) continue;
    if (expectedTypes !== 1 << typeOfRow(pack, row)) return undefined;
    if (ids.entries.get(row) !== 0) continue;
    // A blob has no history: that it exists is all there is to prove.
    if (expectedTypes !== 1 << BLOB) boundary.push(row);
    await pack.pacer.pause();
  }

  const unconnected = new Map<string, string>();
  for (const tip of new Set(tips)) {
    const row = ids.rowOfHex(tip);
    if (!tipTypes.has(tip)) unconnected.set(tip, `object ${tip} is missing`);
    else if (ids.entries.get(row) === 0) boundary.push(row);
  }
  return { boundary, unconnected };
}

/**
 * Walks from each tip, to tell those that reach a broken link from those that do not. `incomplete` lists
 * the objects in the repository whose history is known to have a hole.
 */
export function traceTips(pack: IncomingPack, tips: string[], incomplete: string[]): Promise<Reach> {
  pack.repository.refresh();
  return pack.withReader(async (reader) => {
    const walk = new Walk(pack, reader, incomplete);
    const unconnected = new Map<string, string>();
    for (const tip of tips) {
      const fault = await walk.from(pack.ids.rowOfHex(tip));
      if (fault) unconnected.set(tip, fault);
    }
    return { boundary: walk.boundary, unconnected };
  });
}

const WHOLE = -1;
const ANY_TYPE = 0;
/** On the stack in place of a type: all that the object links to has been visited. */
const LEAVE = -1;

class Walk {
  readonly boundary: PagedList;
  readonly #pack: IncomingPack;
  readonly #reader: ObjectReader;
  readonly #inspector: Inspector;
  readonly #faults: string[] = [];
  /** By row: zero if not visited, WHOLE, or a place in `#faults` plus one. */
  readonly #verdicts: Int32Column;
  readonly #types: ByteColumn;
  /** Pairs of a row and the type that it must have. */
  readonly #stack: PagedList;

  constructor(pack: IncomingPack, reader: ObjectReader, incomplete: string[]) {
    this.#pack = pack;
    this.#reader = reader;
    this.#inspector = new Inspector(pack.setup, pack.pacer);
    const marks = new PagedTable(pack.pages, 5);
    this.#verdicts = new Int32Column(marks, 0);
    this.#types = new ByteColumn(marks, 4);
    this.#stack = new PagedList(pack.pages);
    this.boundary = new PagedList(pack.pages);
    for (const id of incomplete) {
      this.#blame(pack.ids.rowOfHex(id), `the history of ${id} is incomplete in the repository`);
    }
  }

  /** What is wrong with the history of an object, if anything. */
  async from(tip: number): Promise<string | undefined> {
    const stack = this.#stack;
    this.#push(tip, ANY_TYPE);
    while (stack.length > 0) {
      const expectedType = stack.pop();
      const row = stack.pop();
      if (expectedType === LEAVE) continue;
      const verdict =
        this.#checkType(row, expectedType) || this.#verdicts.get(row) || (await this.#visit(row));
      if (verdict === WHOLE) continue;
      // The rows marked LEAVE are the path from the tip to this object, so they share its fault.
      for (let at = 0; at < stack.length; at += 2)
        if (stack.at(at + 1) === LEAVE) this.#verdicts.set(stack.at(at), verdict);
      stack.length = 0;
      return this.#faults[verdict - 1];
    }
    return undefined;
  }

  #push(row: number, expectedType: number): void {
    this.#stack.push(row);
    this.#stack.push(expectedType);
  }

  /** Zero if the object exists and has the type. */
  #checkType(row: number, expectedType: number): number {
    const { ids } = this.#pack;
    const type = this.#types.get(row) || typeOfRow(this.#pack, row);
    this.#types.set(row, type);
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
    const type = this.#types.get(row);
    const entry = ids.entries.get(row) - 1;
    await pacer.pause();
    this.#verdicts.set(row, WHOLE);
    if (type === BLOB) return WHOLE;
    if (entry < 0) {
      this.boundary.push(row);
      return WHOLE;
    }

    const { findings } = this.#inspector;
    findings.clear();
    findings.subject = ids.id(row).toString('latin1');
    await this.#inspector.inspect(this.#reader, await this.#reader.load(entries.offsets.get(entry)));
    this.#push(row, LEAVE);
    for (const links of readLinks(findings.links.take(), ids.idLength)) {
      if (!findings.malformed) this.#pushLinks(links);
      checkLinkCount(setup, Math.max(ids.count, this.#stack.length / 4) - entries.count);
      await pacer.pause();
    }
    return findings.malformed ? this.#blame(row, `${typeName(type)} ${ids.hex(row)} is malformed`) : WHOLE;
  }

  /** Last link first, so that a commit's tree is done with before its parents pile up. */
  #pushLinks(links: DataView): void {
    const { ids } = this.#pack;
    for (let at = links.byteLength - ids.idLength - 1; at >= 0; at -= ids.idLength + 1) {
      const target = ids.rowOf(links, at);
      const expectedType = links.getUint8(at + ids.idLength);
      const isSettled = this.#verdicts.get(target) === WHOLE && this.#types.get(target) === expectedType;
      if (!isSettled) this.#push(target, expectedType);
    }
  }

  #blame(row: number, fault: string): number {
    const verdict = this.#faults.push(fault);
    this.#verdicts.set(row, verdict);
    return verdict;
  }
}
