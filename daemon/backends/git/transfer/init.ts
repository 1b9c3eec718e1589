import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { INIT, readFormat } from '../repo/formats.ts';
import type { GitClient } from './client.ts';

export async function initLike(git: GitClient, model: string, path: string): Promise<void> {
  await git.making(await readFormat(model)).run(path, INIT);
}

/** A repository without refs, hooks or settings that reads the objects of another. */
export async function initBorrowing(git: GitClient, lender: string, path: string): Promise<void> {
  await initLike(git, lender, path);
  await writeFile(join(path, 'objects/info/alternates'), `${join(lender, 'objects')}\n`);
}
