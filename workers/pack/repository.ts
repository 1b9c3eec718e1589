import { closeSync, existsSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { FileInflater } from './file-inflater.ts';
import { ifPresent } from './file-io.ts';
import { idLengthOf, OFS_DELTA, REF_DELTA, typeNamed } from './format.ts';
import { type EntrySource, type LoadedObject, ObjectReader, type StoredEntry } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import { HeaderReader } from './pack-entries.ts';
import { StoredPack } from './stored-pack.ts';
import type { PackSetup } from './tasks.ts';

/** Git follows alternates no deeper. */
const MAX_ALTERNATE_DEPTH = 6;
const MAX_LOOSE_HEADER_LENGTH = 32;
const MAX_REMEMBERED_TYPES = 50_000;
/** The key of a packed entry is its offset times this, plus its pack's number. Loose keys are negative. */
const PACK_NUMBERS = 2 ** 14;

/** Reads the objects that the repository and its alternates already have, which saves starting git. */
export class Repository implements EntrySource {
  readonly reader: ObjectReader;
  readonly folders: string[];
  readonly packs: StoredPack[] = [];
  readonly #packPaths = new Set<string>();
  readonly #idLength: number;
  readonly #headers: HeaderReader;
  readonly #inflater = new FileInflater();
  readonly #types = new Map<number, number>();
  /** Only the loose object found last is open. */
  #loose: StoredEntry | undefined;
  #looseKey = 0;
  /** Deltas followed for the present object, to notice a loop in a damaged pack. */
  #chainLength = 0;

  constructor(setup: PackSetup, cacheBytes: number, pacer: Pacer) {
    this.#idLength = idLengthOf(setup.objectFormat);
    this.#headers = new HeaderReader(this.#idLength);
    this.reader = new ObjectReader(this, cacheBytes, setup.quarantineDir, pacer);
    this.folders = withAlternates(setup.objectsDir);
  }

  /** Opens the packs that have appeared since the last call, and tells whether there were any. */
  refresh(): boolean {
    const known = this.packs.length;
    for (const folder of this.folders) {
      for (const name of ifPresent(() => readdirSync(join(folder, 'pack'))) ?? []) {
        const path = join(folder, 'pack', name.slice(0, -'.idx'.length));
        if (!name.endsWith('.idx') || this.#packPaths.has(path)) continue;
        const pack = StoredPack.open(path, this.#idLength);
        if (!pack) continue;
        this.#packPaths.add(path);
        if (this.packs.push(pack) > PACK_NUMBERS)
          throw new AppError(
            'limit_exceeded',
            `the repository has over ${PACK_NUMBERS} packs; it needs a repack`,
          );
      }
    }
    return this.packs.length > known;
  }

  /** The object is valid until the next call. */
  async load(id: Buffer): Promise<LoadedObject | undefined> {
    const key = this.#find(id);
    return key === undefined ? undefined : this.reader.load(key);
  }

  /** Zero if there is no such object. */
  typeOf(id: Buffer): number {
    const key = this.#find(id);
    if (key === undefined) return 0;
    const chain: number[] = [];
    let type = this.#types.get(key);
    for (let link = key; type === undefined;) {
      chain.push(link);
      const base = this.baseOf(link);
      type = base === undefined ? this.entry(link).kind : this.#types.get(base);
      link = base ?? link;
    }
    if (this.#types.size > MAX_REMEMBERED_TYPES) this.#types.clear();
    for (const link of chain) this.#types.set(link, type);
    return type;
  }

  entry(key: number): StoredEntry {
    if (key < 0) return this.#loose!;
    return this.#headers.entry(this.packs[key % PACK_NUMBERS]!.fd, Math.floor(key / PACK_NUMBERS));
  }

  baseOf(key: number): number | undefined {
    if (key < 0) return undefined;
    const packNumber = key % PACK_NUMBERS;
    const pack = this.packs[packNumber]!;
    const header = this.#headers.header(pack.fd, Math.floor(key / PACK_NUMBERS));
    if (header.kind < OFS_DELTA) return undefined;
    const offset = header.kind === REF_DELTA ? pack.find(this.#headers.baseId(header)) : header.baseOffset;
    if (offset === undefined || ++this.#chainLength > pack.count) {
      throw new Error(`a pack in ${this.folders.join(' or ')} has a delta without a base`);
    }
    return offset * PACK_NUMBERS + packNumber;
  }

  close(): void {
    for (const pack of this.packs) pack.close();
    this.#closeLoose();
    this.#inflater.close();
    this.reader.close();
  }

  #find(id: Buffer): number | undefined {
    this.#chainLength = 0;
    for (const [packNumber, pack] of this.packs.entries()) {
      const offset = pack.find(id);
      if (offset !== undefined) return offset * PACK_NUMBERS + packNumber;
    }
    const hex = id.toString('hex');
    for (const folder of this.folders) {
      const path = `${folder}/${hex.slice(0, 2)}/${hex.slice(2)}`;
      // Asking first avoids an exception for each miss.
      const fd = existsSync(path) ? ifPresent(() => openSync(path, 'r')) : undefined;
      if (fd !== undefined) return this.#openLoose(fd, path);
    }
    return undefined;
  }

  /** A loose object is one zlib stream: "<type> <size>", a zero byte, the content. */
  #openLoose(fd: number, path: string): number {
    this.#closeLoose();
    const entry = (this.#loose = { fd, offset: 0, dataOffset: 0, kind: 0, size: 0, skip: 0 });
    const header = Buffer.alloc(MAX_LOOSE_HEADER_LENGTH);
    this.#inflater.start(fd, 0);
    do this.#inflater.read(header, entry.skip, ++entry.skip);
    while (header[entry.skip - 1] !== 0 && entry.skip < header.length);
    const [, type = '', size] = /^([a-z]+) (\d+)$/.exec(header.toString('latin1', 0, entry.skip - 1)) ?? [];
    entry.kind = typeNamed(type);
    entry.size = Number(size);
    if (!entry.kind) throw new Error(`${path} has a bad header`);
    return --this.#looseKey;
  }

  #closeLoose(): void {
    if (this.#loose) closeSync(this.#loose.fd);
    this.#loose = undefined;
  }
}

/** See "objects/info/alternates" in gitrepository-layout(5). */
function withAlternates(objectsDir: string): string[] {
  const depths = new Map([[resolve(objectsDir), 0]]);
  for (const [folder, depth] of depths) {
    const path = join(folder, 'info', 'alternates');
    const list = existsSync(path) ? (ifPresent(() => readFileSync(path, 'utf8')) ?? '') : '';
    for (const line of list.split('\n')) {
      if (line === '' || line.startsWith('#') || depth === MAX_ALTERNATE_DEPTH) continue;
      const alternate = resolve(folder, unquote(line));
      if (!depths.has(alternate)) depths.set(alternate, depth + 1);
    }
  }
  return [...depths.keys()];
}

/** A path in double quotes has the escapes of C. */
function unquote(line: string): string {
  if (!/^".*"$/.test(line)) return line;
  const bytes = Buffer.from(line.slice(1, -1))
    .toString('latin1')
    .replace(/\\([0-7]{3}|.)/g, (_, escape: string) => {
      if (escape.length === 3) return String.fromCharCode(parseInt(escape, 8));
      return '\x07\b\t\n\v\f\r'['abtnvfr'.indexOf(escape)] ?? escape;
    });
  return Buffer.from(bytes, 'latin1').toString();
}
