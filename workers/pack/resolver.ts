import { createHash, hash } from 'node:crypto';
import { JOB_HEADER_LENGTH, NOT_INLINE } from './batch.ts';
import { DeltaCursor } from './delta.ts';
import { objectHeader, TREE } from './format.ts';
import { Inspector } from './inspector.ts';
import { rangeOf } from './memory.ts';
import { CachedObject } from './object-cache.ts';
import { ObjectReader } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import { IncomingEntries, NO_KEY } from './pack-entries.ts';
import type { Batch, PackSetup, ResolvedBatch } from './tasks.ts';

/** As a small integer where it is one, which V8 passes and looks up without allocating. */
function keyAt(view: DataView, at: number): number {
  const key = view.getFloat64(at, true);
  return (key | 0) === key ? key | 0 : key;
}

/** One thread's share of a push: applies deltas, hashes objects and inspects them. */
export class Resolver {
  readonly #algorithm: string;
  readonly #entries: IncomingEntries;
  readonly #reader: ObjectReader;
  readonly #inspector: Inspector;

  constructor(setup: PackSetup, cacheBytes: number, pacer: Pacer) {
    this.#algorithm = setup.objectFormat;
    this.#entries = new IncomingEntries(setup);
    this.#reader = new ObjectReader(this.#entries, cacheBytes, setup.quarantineDir, pacer);
    this.#inspector = new Inspector(setup, pacer);
  }

  async resolve({ resolver, weight, buffer, length }: Batch): Promise<ResolvedBatch> {
    const { findings } = this.#inspector;
    const { cache } = this.#reader;
    const bytes = Buffer.from(buffer);
    const view = new DataView(buffer);
    const resolved: number[] = [];
    const ids: string[] = [];
    findings.clear();

    for (let at = 0; at < length;) {
      const entry = bytes.readInt32LE(at);
      const type = bytes.readInt32LE(at + 4);
      const key = keyAt(view, at + 8);
      const baseKey = keyAt(view, at + 16);
      const inlineLength = bytes.readInt32LE(at + 24);
      at += JOB_HEADER_LENGTH;
      const base =
        baseKey === NO_KEY ? undefined : (cache.get(baseKey) ?? (await this.#reader.load(baseKey)));
      const data =
        inlineLength === NOT_INLINE
          ? this.#reader.inflate(this.#entries.entry(key))
          : rangeOf(bytes, at, (at += inlineLength));

      const isSmall = data && data.length <= cache.maxObjectSize;
      if (isSmall && !base) {
        this.#resolveWhole(key, type, data);
      } else if (!(isSmall && base instanceof CachedObject && this.#resolveDelta(key, base, data))) {
        await this.#resolveLarge(key);
      }
      resolved.push(entry);
      ids.push(findings.subject);
    }

    let at = 0;
    for (const [index, entry] of resolved.entries()) {
      at = bytes.writeInt32LE(entry, at);
      at += bytes.write(ids[index]!, at, 'latin1');
    }
    const { malformed, warnings, lfsDigests } = findings;
    const links = findings.links.take();
    return { resolver, weight, buffer, count: resolved.length, links, malformed, warnings, lfsDigests };
  }

  close(): void {
    this.#reader.close();
    this.#inspector.findings.links.close();
  }

  #resolveWhole(key: number, type: number, content: Uint8Array): void {
    const { cache } = this.#reader;
    const object = cache.add(key, type, content);
    this.#identify(object);
    this.#inspector.inspectCached(cache, object);
  }

  /** False if the result is too large to hold. */
  #resolveDelta(key: number, base: CachedObject, data: Uint8Array): boolean {
    const { cache } = this.#reader;
    const delta = new DeltaCursor(data, 0, data.length, key);
    if (delta.resultSize > cache.maxObjectSize) return false;
    const copies = base.type === TREE ? [] : undefined;
    const object = cache.addDelta(key, base, delta, copies);
    this.#identify(object);
    if (copies) this.#inspector.trees.inspectChanges(cache, object, base, copies);
    else this.#inspector.inspectCached(cache, object);
    return true;
  }

  async #resolveLarge(key: number): Promise<void> {
    const object = await this.#reader.load(key);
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
