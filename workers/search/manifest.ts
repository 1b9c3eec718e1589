// `manifest.json` says which segments make up one repository's index. It is replaced in one rename.
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { systemErrorCode } from '../../schemas/errors.ts';
import type { SearchHit } from '../../schemas/methods/search.ts';
import { DamagedIndexError } from './paged-file.ts';
import type { Layout } from './segment.ts';
import type { DocumentKind, Summary } from './tasks.ts';

export interface ListedSegment extends Layout {
  recipe: string;
  /** Written by an update that has not ended. Searches ignore it; the next update builds on it. */
  staged: boolean;
  /** A bitmap, in base64, of the documents that still exist. */
  live: string;
  liveCount: number;
  /** Characters of all its documents. */
  weight: number;
}

export interface Manifest extends Record<DocumentKind, ListedSegment[]> {
  stamp: string;
  rev: string;
  ref: SearchHit['ref'];
  rebuild: string;
}

const NAME = 'manifest.json';

export const liveBits = ({ live }: ListedSegment): Buffer => Buffer.from(live, 'base64');

const checksumOf = (summary: unknown, manifest: unknown): number =>
  crc32(JSON.stringify([summary, manifest]));

/** A folder without one has an empty index. */
export function readManifest(folder: string): Manifest {
  try {
    const stored = JSON.parse(readFileSync(join(folder, NAME), 'utf8')) as Record<string, unknown> | null;
    if (stored && stored['checksum'] === checksumOf(stored['summary'], stored['manifest']))
      return stored['manifest'] as Manifest;
  } catch (error) {
    if (systemErrorCode(error) === 'ENOENT')
      return { stamp: '', rev: '', ref: null, rebuild: '', files: [], commits: [] };
    if (!(error instanceof SyntaxError)) throw error;
  }
  throw new DamagedIndexError(`the manifest in ${folder} is damaged`);
}

/** Also removes every file that it does not list. */
export function writeManifest(folder: string, manifest: Manifest): Summary {
  const segments = [...manifest.files, ...manifest.commits];
  const count = (kind: DocumentKind): number =>
    manifest[kind].reduce((sum, { staged, liveCount }) => sum + (staged ? 0 : liveCount), 0);
  const bytes = segments.reduce((sum, segment) => sum + segment.bytes, 0);
  const summary = { stamp: manifest.stamp, files: count('files'), commits: count('commits'), bytes };
  const draft = join(folder, `${NAME}.new`);
  const stored = { checksum: checksumOf(summary, manifest), summary, manifest };
  writeFileSync(draft, JSON.stringify(stored), { mode: 0o600 });
  renameSync(draft, join(folder, NAME));
  const kept = new Set([NAME, ...segments.map(({ name }) => name)]);
  for (const name of readdirSync(folder))
    if (!kept.has(name)) rmSync(join(folder, name), { recursive: true });
  return summary;
}
