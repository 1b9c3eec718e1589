import { dirname } from 'node:path';
import { exists, sizeOf } from '../../base/system/files.ts';
import { runInBackground } from '../../base/system/low-priority.ts';
import { slicesOf } from '../../base/system/pace.ts';
import type { LargeFileFaults } from '../contract/chores.ts';
import { algorithmOf, type LargeFileStore, nounOf, type Pointer } from '../contract/large-files.ts';
import { listStored, showPath } from './stored.ts';

const MOST_NAMED = 100;
const FILES_AT_ONCE = 200;

/** Those whose content has another hash, or cannot be read. Another process reads them, at low priority. */
async function findDamaged(store: LargeFileStore, digests: string[], signal: AbortSignal): Promise<string[]> {
  const damaged: string[] = [];
  for (const [algorithm, group] of groupByAlgorithm(digests)) {
    for (const slice of slicesOf(group, FILES_AT_ONCE)) {
      const paths = slice.map((digest) => store.pathOf(digest));
      const command = [`${algorithm}sum`, '--zero', '--binary', '--', ...paths];
      const { stdout } = await runInBackground(command, dirname(store.draftDir), signal, { env: {} });
      const lines = new Set(stdout.toString().split('\0'));
      for (const [at, digest] of slice.entries())
        if (!lines.has(`${digest} *${paths[at]}`) && (await exists(paths[at]!))) damaged.push(digest);
    }
  }
  return damaged;
}

const groupByAlgorithm = (digests: string[]): [string, string[]][] =>
  ['sha1', 'sha256'].map((name) => [name, digests.filter((digest) => algorithmOf(digest) === name)]);

const firstFew = (lines: string[], rest: string): string[] =>
  lines.length > MOST_NAMED ? [...lines.slice(0, MOST_NAMED), `${lines.length - MOST_NAMED} ${rest}`] : lines;

/** Holds each pointer against its file and, unless it is `quick`, each file against its hash. */
export async function verifyLargeFiles(
  store: LargeFileStore,
  pointers: Pointer[],
  quick: boolean,
  signal: AbortSignal,
): Promise<LargeFileFaults> {
  const byDigest = new Map(pointers.map((pointer) => [pointer.digest, pointer]));
  function nameOf(digest: string): string {
    const pointer = byDigest.get(digest);
    return `${nounOf(digest)} ${digest}${pointer ? ` of \`${showPath(pointer.path)}\`` : ''}`;
  }

  const wrongHash = new Set(quick ? [] : await findDamaged(store, await listStored(store), signal));
  const damaged = [...wrongHash].map((digest) => `${nameOf(digest)} does not match its hash`);
  const missing: string[] = [];
  for (const { digest, size } of byDigest.values()) {
    const held = await sizeOf(store.pathOf(digest));
    if (held === undefined) missing.push(`${nameOf(digest)} is missing`);
    else if (held !== (size ?? held) && !wrongHash.has(digest))
      damaged.push(`${nameOf(digest)} has ${held} bytes, and its pointer says ${size}`);
  }
  return {
    missing: firstFew(missing, 'more large files are missing'),
    damaged: firstFew(damaged, 'more large files are damaged'),
  };
}
