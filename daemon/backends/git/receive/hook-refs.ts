import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ignoreMissing } from '../../../base/system/files.ts';
import type { Git } from '../repo/git-program.ts';

// Stock git lets a pack in before the `update` hook, which may then point refs of its own at the new objects. Here
// the pack is still in quarantine, and its push may yet be refused.

/** In the quarantine, with `^<id>` on a line for each ref. */
const NOTE = 'refs-before-hook';

export async function noteRefsBeforeHook(git: Git, quarantineDir: string): Promise<void> {
  await writeFile(join(quarantineDir, NOTE), await git.run(['for-each-ref', '--format=^%(objectname)']));
}

/** Whether a hook has made a ref that would be broken without the quarantine. */
export async function isNeededByHook(git: Git, quarantineDir: string): Promise<boolean> {
  const input = await readFile(join(quarantineDir, NOTE)).catch(ignoreMissing);
  if (!input) return false;
  return (
    (await git.attempt(['rev-list', '--objects', '--quiet', '--all', '--stdin'], { input })).exitCode !== 0
  );
}
