import { parsePointer, POINTER_BYTES } from '../../schemas/lfs-pointer.ts';
import { Findings } from './findings.ts';
import { BLOB, TREE } from './format.ts';
import { HistoryInspector } from './inspect-history.ts';
import { TreeInspector } from './inspect-tree.ts';
import type { CachedObject, ObjectCache } from './object-cache.ts';
import { type LoadedObject, type ObjectReader, WINDOW_BYTES } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import type { PackSetup } from './tasks.ts';

const POINTER_START = 'version'.charCodeAt(0);

/** Checks objects of every type and collects their links. */
export class Inspector {
  readonly findings: Findings;
  readonly trees: TreeInspector;
  readonly #history: HistoryInspector;
  readonly #pacer: Pacer;

  constructor(setup: PackSetup, pacer: Pacer) {
    this.findings = new Findings(setup);
    this.trees = new TreeInspector(this.findings);
    this.#history = new HistoryInspector(this.findings);
    this.#pacer = pacer;
  }

  inspectCached(cache: ObjectCache, object: CachedObject): void {
    const { type, start, size } = object;
    if (type === BLOB) this.#inspectBlob(cache.bytes, start, size);
    else if (type === TREE) this.trees.inspect(cache, object);
    else
      this.#history.inspect(
        type,
        cache.bytes.toString('latin1', start, start + Math.min(size, WINDOW_BYTES)),
        size,
      );
  }

  async inspect(reader: ObjectReader, object: LoadedObject): Promise<void> {
    const { type, size } = object;
    if (type === BLOB) {
      if (size <= POINTER_BYTES.most) this.#inspectBlob(reader.window(object, 0), 0, size);
    } else if (type === TREE) await this.trees.inspectInWindows(reader, object, this.#pacer);
    else this.#history.inspect(type, reader.window(object, 0).toString('latin1'), size);
  }

  #inspectBlob(bytes: Buffer, start: number, size: number): void {
    if (size > POINTER_BYTES.most || size < POINTER_BYTES.least || bytes[start] !== POINTER_START) return;
    const pointer = parsePointer(bytes.toString('latin1', start, start + size));
    if (pointer) this.findings.lfsDigests.push(pointer.digest);
  }
}
