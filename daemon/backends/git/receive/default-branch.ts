import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { syncPath } from '../../../base/system/files.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Branch } from '../../../vcs/contract/editor.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { USUAL_BRANCHES } from '../../../vcs/contract/refs.ts';
import { type Git, showBytes, WITHOUT_HOOKS } from '../repo/git-program.ts';
import { readHead } from '../repo/head.ts';
import { isArgument, isValidRefName } from '../repo/ref-name.ts';
import { DURABLY, flushRefs } from './ref-transaction.ts';

const BRANCHES = 'refs/heads/';

export async function readDefaultBranch(git: Git): Promise<Branch> {
  const head = await readHead(git);
  return { kind: 'branch', name: head?.startsWith(BRANCHES) ? head.slice(BRANCHES.length) : 'master' };
}

export async function setDefaultBranch(git: Git, name: Bytes): Promise<void> {
  if (!isValidRefName(BRANCHES + name) || !isArgument(name))
    throw new AppError('invalid_input', `\`${showBytes(name)}\` cannot be the name of the default branch`, {
      field: 'defaultBranch',
    });
  await pointHeadAt(git, BRANCHES + name);
}

export async function pointHeadAt(git: Git, ref: Bytes): Promise<void> {
  await git.run([...DURABLY, ...WITHOUT_HOOKS, 'symbolic-ref', 'HEAD', showBytes(ref)]);
  await Promise.all([syncPath(join(git.gitDir, 'HEAD')), flushRefs(git.gitDir, [])]);
}

/** If HEAD names no branch yet, points it at one of these, so that clones check something out. */
export async function adoptDefaultBranch(
  git: Git,
  branches: string[],
  head: string | undefined,
): Promise<void> {
  const choices = await filterPaced(branches, isArgument);
  if (!choices[0] || choices.some((ref) => ref === head)) return;
  if ((await git.attempt(['rev-parse', '--quiet', '--verify', 'HEAD'])).exitCode === 0) return;
  const usual = USUAL_BRANCHES.map((name) => BRANCHES + name).find((ref) => choices.includes(ref));
  await pointHeadAt(git, usual ?? choices[0]);
}
