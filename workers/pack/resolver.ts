import { createHash, hash } from 'node:crypto';
import { JOB_HEADER_LENGTH, NOT_INLINE } from './batch.ts';
import { DeltaCursor } from './delta.ts';
import { objectHeader, TREE } from './format.ts';
import { Inspector } from './inspector.ts';
import { rangeOf } from './memory.ts';
import { CachedObject } from './object-cache.ts';
import { ObjectReader } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import { IncomingEntries } from './pack-entries.ts';
import type { Batch, DeltaChains, PackSetup, ResolvedBatch } from './tasks.ts';

/** One thread's share of a push: applies deltas, hashes objects and inspects them. */
export class Resolver {
  readonly #algorithm: string;
  readonly #entries: IncomingEntries;
  readonly #reader: ObjectReader;
  readonly #inspector: Inspector;

  constructor(setup: PackSetup, chains: DeltaChains, pacer: Pacer) {
    this.#algorithm = setup.objectFormat;
    this.#entries = new IncomingEntries(setup, chains);
    this.#reader = new ObjectReader(this.#entries, setup.cacheBytes, setup.quarantineDir, pacer);
    this.#inspector = new Inspector(setup, pacer);
  }

  async resolve({ resolver, weight, buffer, length, chains }: Batch): Promise<ResolvedBatch> {
    this.#entries.chains = chains;
    const { findings } = this.#inspector;
    const { cache } = this.#reader;
    const bytes = Buffer.from(buffer);
    const resolved: number[] = [];
    const ids: string[] = [];
    findings.clear();

    for (let at = 0; at < length;) {
      const entry = bytes.readInt32LE(at);
      const type = bytes.readInt32LE(at + 4);
      const inlineLength = bytes.readInt32LE(at + 8);
      at += JOB_HEADER_LENGTH;
      const baseKey = this.#entries.baseOf(entry);
      const base =
        baseKey === undefined ? undefined : (cache.get(baseKey) ?? (await this.#reader.load(baseKey)));
      const data =
        inlineLength === NOT_INLINE
          ? this.#reader.inflate(this.#entries.entry(entry))
          : rangeOf(bytes, at, (at += inlineLength));

      const isSmall = data && data.length <= cache.maxObjectSize;
      if (isSmall && !base) {
        this.#resolveWhole(entry, type, data);
      } else if (!(isSmall && base instanceof CachedObject && this.#resolveDelta(entry, base, data))) {
        await this.#resolveLarge(entry);
      }
      resolved.push(entry);
      ids.push(findings.subject);
    }

    let at = 0;
    for (const [index, entry] of resolved.entries()) {
      at = bytes.writeInt32LE(entry, at);
      at += bytes.write(ids[index]!, at, 'latin1');
    }
    const { malformed, warnings } = findings;
    const links = findings.links.slice(0, findings.linksEnd);
    return { resolver, weight, buffer, count: resolved.length, links, malformed, warnings };
  }

  close(): void {
    this.#reader.close();
    this.#inspector.findings.close();
  }

  #resolveWhole(entry: number, type: number, content: Uint8Array): void {
    const { cache } = this.#reader;
    const object = cache.add(entry, type, content);
    this.#identify(object);
    this.#inspector.inspectCached(cache, object);
  }

  /** False if the result is too large to hold. */
  #resolveDelta(entry: number, base: CachedObject, data: Uint8Array): boolean {
    const { cache } = this.#reader;
    const delta = new DeltaCursor(data, 0, data.length, this.#entries.chains.offsets[entry]!);
    if (delta.resultSize > cache.maxObjectSize) return false;
    const copies = base.type === TREE ? [] : undefined;
    const object = cache.addDelta(entry, base, delta, copies);
    this.#identify(object);
    if (copies) this.#inspector.trees.inspectChanges(cache, object, base, copies);
    else this.#inspector.inspectCached(cache, object);
    return true;
  }

  async #resolveLarge(entry: number): Promise<void> {
    const object = await this.#reader.load(entry);
    const hasher = createHash(this.#algorithm).update(objectHeader(object.type, object.size));
    for await (const window of this.#reader.windows(object)) hasher.update(window);
    this.#inspector.findings.subject = hasher.digest('binary');
    await this.#inspector.inspect(this.#reader, object);
  }

  /** Hashes the object into `findings.subject`. A digest as a string costs a third of one as a Buffer. */
  #identify({ type, start, size }: CachedObject): void {
    const { bytes } = this.#reader.cache;
    const header = objectHeader(type, size);
    const headerStart = start - header.length;
    for (let i = 0; i < header.length; i++) bytes[headerStart + i] = header.charCodeAt(i);
    this.#inspector.findings.subject = hash(
      this.#algorithm,
      rangeOf(bytes, headerStart, start + size),
      'binary',
    );
  }
}
