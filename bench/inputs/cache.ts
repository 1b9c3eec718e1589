import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';

/** Raise it when a generator's output changes, so that older inputs are not reused. */
const generatorVersion = 2;

/** Returns the input's folder. It is built aside and renamed, so a half-made input is never used. */
export async function cachedInput(
  cache: string,
  name: string,
  generate: (folder: string) => Promise<void>,
): Promise<string> {
  const folder = join(cache, `${name}-v${generatorVersion}`);
  if (existsSync(folder)) return folder;
  console.error(`generating ${folder}`);
  await mkdir(cache, { recursive: true });
  const partial = await mkdtemp(`${folder}.partial-`);
  try {
    await generate(partial);
    if (!existsSync(folder)) await rename(partial, folder);
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
  return folder;
}
