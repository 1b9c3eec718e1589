import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { syncPath } from '../../../base/system/files.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import { type Git, showBytes } from '../repo/git-program.ts';

/** The ref that HEAD names. */
export async function readHead(gitDir: string): Promise<string | undefined> {
  return /^ref: (.+)\n?$/.exec(await readFile(join(gitDir, 'HEAD'), 'latin1'))?.[1];
}

/** If HEAD names no branch yet, points it at one of these, so that clones check something out. */
export async function adoptDefaultBranch(
  git: Git,
  branches: string[],
  head: string | undefined,
): Promise<void> {
  // Only UTF-8 can be a program's argument.
  const choices = await filterPaced(branches, (ref) => isUtf8(Buffer.from(ref, 'latin1')));
  if (!choices[0] || choices.some((ref) => ref === head)) return;
  if ((await git.attempt(['rev-parse', '--quiet', '--verify', 'HEAD'])).exitCode === 0) return;
  const usual = ['refs/heads/main', 'refs/heads/master'].find((ref) => choices.includes(ref));
  await git.run(['symbolic-ref', 'HEAD', usual ?? showBytes(choices[0])]);
  await Promise.all([syncPath(join(git.gitDir, 'HEAD')), syncPath(git.gitDir)]);
}
