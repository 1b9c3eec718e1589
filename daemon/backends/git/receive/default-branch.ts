import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { syncPath } from '../../../base/system/files.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Branch } from '../../../vcs/contract/editor.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { USUAL_BRANCHES } from '../../../vcs/contract/refs.ts';
import { type Git, showBytes } from '../repo/git-program.ts';
import { isValidRefName } from '../repo/ref-name.ts';

/** The ref that HEAD names. */
export async function readHead(gitDir: string): Promise<string | undefined> {
  return /^ref: (.+)\n?$/.exec(await readFile(join(gitDir, 'HEAD'), 'latin1'))?.[1];
}

const BRANCHES = 'refs/heads/';

export async function readDefaultBranch(gitDir: string): Promise<Branch> {
  const head = await readHead(gitDir);
  return { kind: 'branch', name: head?.startsWith(BRANCHES) ? head.slice(BRANCHES.length) : 'master' };
}

export async function setDefaultBranch(git: Git, name: Bytes): Promise<void> {
  if (!isValidRefName(BRANCHES + name) || !isUtf8(Buffer.from(name, 'latin1')))
    throw new AppError('invalid_input', `\`${showBytes(name)}\` cannot be the name of the default branch`, {
      field: 'defaultBranch',
    });
  await pointHeadAt(git, BRANCHES + name);
}

async function pointHeadAt(git: Git, ref: Bytes): Promise<void> {
  await git.run(['-c', 'core.fsync=reference', 'symbolic-ref', 'HEAD', showBytes(ref)]);
  await Promise.all([syncPath(join(git.gitDir, 'HEAD')), syncPath(git.gitDir)]);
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
  const usual = USUAL_BRANCHES.map((name) => BRANCHES + name).find((ref) => choices.includes(ref));
  await pointHeadAt(git, usual ?? choices[0]);
}
