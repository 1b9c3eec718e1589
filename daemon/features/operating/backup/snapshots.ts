import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';

/** A snapshot is a folder with this file, `store/`, `instance.key`, `repos/`, and maybe `faliro.ini` and `files/`. */
export const MANIFEST = 'backup.json';
export const FORMAT = 1;
/** Its start in UTC, as `2031-04-05T06-07-08.123Z`. */
export const SNAPSHOT_NAME = /^\d{4}-\d\d-\d\dT[\d.-]+Z$/;

const Folder = z.string().refine((path) => path.split('/').every((name) => !['', '.', '..'].includes(name)));

const Manifest = z.object({
  format: z.literal(FORMAT),
  version: z.string(),
  /** Tells the installations apart that share a backup folder. */
  instance: z.string(),
  begunAt: z.number(),
  storeBytes: z.number(),
  groups: z.array(Folder),
  repos: z.array(
    z.object({ id: z.int(), createdAt: z.number(), folder: Folder, files: z.int(), bytes: z.number() }),
  ),
});
export type Manifest = z.infer<typeof Manifest>;

export interface Snapshot {
  path: string;
  manifest: Manifest;
}

export const snapshotName = (time: number): string => new Date(time).toISOString().replaceAll(':', '-');

export async function readSnapshot(path: string): Promise<Snapshot> {
  const text = await readFile(join(path, MANIFEST), 'utf8');
  try {
    return { path, manifest: Manifest.parse(JSON.parse(text)) };
  } catch {
    throw new AppError(
      'corrupt_input',
      `${join(path, MANIFEST)} is damaged, or was written by a newer Faliro`,
    );
  }
}

/** The paths of the finished ones, oldest first. */
export async function snapshotsIn(folder: string): Promise<string[]> {
  const names = await readdir(folder);
  return names
    .filter((name) => SNAPSHOT_NAME.test(name))
    .sort()
    .map((name) => join(folder, name));
}
