import { mkdirSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { MiB } from '../../schemas/units.ts';
import { firstWhere } from './bisect.ts';
import { allBits, clearBit, hasBit } from './bits.ts';
import { type Document, identityOf } from './documents.ts';
import { type ListedSegment, liveBits, type Manifest, readManifest, writeManifest } from './manifest.ts';
import { type Segment, withSegment, writeSegment } from './segment.ts';
import type { Summary, UpdateInput } from './tasks.ts';

const SEGMENT_WEIGHT = 16 * MiB;
/** What each document weighs beside its characters, which keeps a segment under 2^15 documents. */
const OVERHEAD = 512;
const MOST_SMALL_SEGMENTS = 6;

/**
 * Makes one kind of documents in an index equal to those that it is told of. It compares identities and needs no
 * record of what changed, so rewritten history and an update that was killed are no special cases.
 * It holds one segment's documents, and 9 bytes for each known one.
 */
export class Update {
  readonly #input: UpdateInput;
  readonly #segmentWeight: number;
  readonly #manifest: Manifest;
  readonly #recipe: string;
  readonly #reusable: ListedSegment[];
  readonly #written: ListedSegment[] = [];
  #known: { identities: BigUint64Array; seen: Uint8Array } | undefined;
  #pending: Document[] = [];
  #pendingWeight = 0;

  constructor(input: UpdateInput, segmentWeight = SEGMENT_WEIGHT) {
    this.#input = input;
    this.#segmentWeight = segmentWeight;
    mkdirSync(input.folder, { recursive: true, mode: 0o700 });
    this.#manifest = readManifest(input.folder);
    this.#manifest.rebuild = input.rebuild ?? this.#manifest.rebuild;
    this.#recipe = `${input.recipe} ${this.#manifest.rebuild}`;
    this.#reusable = this.#manifest[input.kind].filter(({ recipe }) => recipe === this.#recipe);
    if (input.verify)
      for (const listed of this.#reusable) withSegment(input.folder, listed, (segment) => segment.verify());
  }

  /** False if the files of this revision are in the index already. */
  get isNeeded(): boolean {
    const { files, rev, ref } = this.#manifest;
    const isSame = rev === this.#input.rev && isDeepStrictEqual(ref, this.#input.ref);
    const isSettled = files.every(({ staged, recipe }) => !staged && recipe === this.#recipe);
    return !(this.#input.kind === 'files' && isSame && isSettled);
  }

  missing(identities: string[]): number[] {
    const { seen } = this.#loadKnown();
    return identities.flatMap((identity, at) => {
      const place = this.#placeOf(identityOf(identity));
      if (place >= 0) seen[place] = 1;
      return place < 0 ? [at] : [];
    });
  }

  add(document: Document): void {
    if (this.#gather(document)) this.#save([...this.#manifest[this.#input.kind], ...this.#written]);
  }

  publish(stamp: string): Summary {
    const { kind, rev, ref } = this.#input;
    const left = this.#reusable.map((listed) => this.#withoutUnseen(listed));
    const small = left.filter(
      (each) => (each.weight * each.liveCount) / each.count < this.#segmentWeight / 4,
    );
    const isSpent = (listed: ListedSegment): boolean =>
      listed.liveCount <= listed.count / 2 || (small.length > MOST_SMALL_SEGMENTS && small.includes(listed));
    for (const listed of left.filter(isSpent))
      this.#eachLive(listed, (segment, at) =>
        this.#gather({ identity: segment.identity(at), head: segment.head(at), text: segment.text(at) }),
      );
    this.#flush();
    const segments = [...left.filter((listed) => !isSpent(listed)), ...this.#written];
    return this.#save(
      segments.map((listed) => ({ ...listed, staged: false })),
      { stamp, ...(kind === 'files' && { rev, ref }) },
    );
  }

  #save(segments: ListedSegment[], changes: Partial<Manifest> = {}): Summary {
    return writeManifest(this.#input.folder, {
      ...this.#manifest,
      ...changes,
      [this.#input.kind]: segments,
    });
  }

  /** Whether that filled a segment. */
  #gather(document: Document): boolean {
    this.#pending.push(document);
    this.#pendingWeight += OVERHEAD + document.text.length + JSON.stringify(document.head).length;
    if (this.#pendingWeight < this.#segmentWeight) return false;
    this.#flush();
    return true;
  }

  #flush(): void {
    if (this.#pending.length === 0) return;
    const layout = writeSegment(this.#input.folder, this.#pending);
    this.#written.push({
      ...layout,
      recipe: this.#recipe,
      staged: true,
      live: allBits(layout.count).toString('base64'),
      liveCount: layout.count,
      weight: this.#pendingWeight,
    });
    this.#pending = [];
    this.#pendingWeight = 0;
  }

  #withoutUnseen(listed: ListedSegment): ListedSegment {
    const { seen } = this.#loadKnown();
    const live = liveBits(listed);
    let { liveCount } = listed;
    this.#eachLive(listed, (segment, document) => {
      if (seen[this.#placeOf(segment.identity(document))]) return;
      clearBit(live, document);
      liveCount--;
    });
    return { ...listed, live: live.toString('base64'), liveCount };
  }

  #loadKnown(): { identities: BigUint64Array; seen: Uint8Array } {
    if (this.#known) return this.#known;
    const identities = new BigUint64Array(this.#reusable.reduce((sum, { liveCount }) => sum + liveCount, 0));
    let count = 0;
    for (const listed of this.#reusable)
      this.#eachLive(listed, (segment, document) => (identities[count++] = segment.identity(document)));
    return (this.#known = { identities: identities.sort(), seen: new Uint8Array(count) });
  }

  #eachLive(listed: ListedSegment, visit: (segment: Segment, document: number) => unknown): void {
    const live = liveBits(listed);
    withSegment(this.#input.folder, listed, (segment) => {
      for (let document = 0; document < listed.count; document++)
        if (hasBit(live, document)) visit(segment, document);
    });
  }

  /** -1 if it is not known. */
  #placeOf(identity: bigint): number {
    const { identities } = this.#loadKnown();
    const place = firstWhere(identities.length, (at) => identities[at]! >= identity);
    return identities[place] === identity ? place : -1;
  }
}
