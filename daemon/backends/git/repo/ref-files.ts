import { constants, opendirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { markOf, stampOf } from '../../../base/system/disk-mark.ts';
import { exists, pathIn, sizeOf } from '../../../base/system/files.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { idDigitsOf } from './formats.ts';
import { parsePackedRefs } from './packed-refs.ts';
import { isWellFormedRef } from './ref-name.ts';
import { type LooseRef, type PackedTable, RefSnapshot } from './ref-snapshot.ts';
import type { RepoConfig } from './repo-config.ts';

/** With more loose refs and folders, starting git is quicker. Upkeep packs them long before that. */
const MOST_LOOSE_ENTRIES = 1000;
/** About 250,000 refs. */
const LARGEST_TABLE = 16 * MiB;
/** The total size of the `packed-refs` files that stay cached. Parsed, they take about three times as much. */
const KEPT_BYTES = 24 * MiB;
const KEPT_MS = 10 * 60_000;
/** With one of these, what git makes of the refs is more than their files say. */
const SPECIAL_FILES = ['shallow', 'info/grafts', 'commondir'];

/** HEAD can be a symbolic link. The types of `readFileSync` lack numeric flags. */
const NO_LINKS = (constants.O_RDONLY | constants.O_NOFOLLOW) as unknown as string;

interface KnownTable {
  version: string;
  size: number;
  table: Promise<PackedTable | undefined>;
}

/**
 * Reads refs without starting git; see gitrepository-layout(5). The loose ones are read each time, and
 * `packed-refs` whenever it has changed, so a snapshot is never stale.
 */
export class RefFiles {
  readonly #tables = new LRUCache<string, KnownTable>({
    maxSize: KEPT_BYTES,
    sizeCalculation: ({ size }) => size + 1000,
    ttl: KEPT_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
  });

  /** Undefined if anything is out of the ordinary. Ask git then. */
  async read(gitDir: string, config: RepoConfig): Promise<RefSnapshot | undefined> {
    if (!config.hasRefFiles) return undefined;
    if ((await Promise.all(SPECIAL_FILES.map((name) => exists(join(gitDir, name))))).includes(true))
      return undefined;
    const idDigits = idDigitsOf(config.objectFormat);
    try {
      // In this order, a ref that is being packed is found in one place or the other.
      const loose = await readLoose(gitDir, idDigits);
      const packed = loose && (await this.#readPacked(join(gitDir, 'packed-refs'), idDigits));
      return packed && new RefSnapshot(loose, packed);
    } catch (error) {
      // Such as a ref that was deleted after its folder was listed.
      if (systemErrorCode(error)) return undefined;
      throw error;
    }
  }

  async #readPacked(path: string, idDigits: number): Promise<PackedTable | undefined> {
    const version = stampOf(await markOf([path]));
    if (version === '') return { version, refs: [] };
    const size = (await sizeOf(path)) ?? 0;
    if (size > LARGEST_TABLE) return undefined;
    const known = this.#tables.get(path);
    if (known?.version === version) return known.table;
    const table = readFile(path, 'latin1').then(async (text) => {
      const refs = await parsePackedRefs(text, idDigits);
      return refs && { version, refs };
    });
    this.#tables.set(path, { version, size, table });
    table.catch(() => this.#tables.delete(path));
    return table;
  }
}

/** On this thread: for such small files, a trip to another costs far more than reading. */
async function readLoose(gitDir: string, idDigits: number): Promise<Map<Bytes, LooseRef> | undefined> {
  const [folders, files] = [['refs'], ['HEAD']];
  for (const folder of folders) {
    if (isSliceOver()) await giveWay();
    const listing = opendirSync(pathIn(gitDir, folder), { encoding: 'latin1' });
    try {
      for (let entry; (entry = listing.readSync());) {
        const name = `${folder}/${entry.name}`;
        if (name.endsWith('.lock')) continue;
        if (!isWellFormedRef(name) || !(entry.isFile() || entry.isDirectory())) return undefined;
        (entry.isFile() ? files : folders).push(name);
        if (files.length + folders.length > MOST_LOOSE_ENTRIES) return undefined;
      }
    } finally {
      listing.closeSync();
    }
  }

  const loose = new Map<Bytes, LooseRef>();
  for (const name of files) {
    if (isSliceOver()) await giveWay();
    const text = readFileSync(pathIn(gitDir, name), { encoding: 'latin1', flag: NO_LINKS });
    const [, id, target] = /^(?:([\da-f]+)|ref: ([^\n]+))\n$/.exec(text) ?? [];
    if (id?.length === idDigits && /[^0]/.test(id)) loose.set(name, { id });
    else if (target && isWellFormedRef(target)) loose.set(name, { target });
    else return undefined;
  }
  return loose;
}
