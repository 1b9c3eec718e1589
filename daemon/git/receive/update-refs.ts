import { isUtf8 } from 'node:buffer';
import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { syncPath } from '../../system/files.ts';
import { type Git, gitFailure, showBytes } from '../git-program.ts';
import { type Command, type CommandList, foldersOf, isBranch, isZero } from './commands.ts';
import { transact, type TransactionSteps } from './ref-transaction.ts';

/** Each try costs a git process. Past this many, the rest of the refs share the last one's fate. */
const MOST_TRIES = 50;

/** The ref that HEAD names. */
export async function readHead(gitDir: string): Promise<string | undefined> {
  return /^ref: (.+)\n?$/.exec(await readFile(join(gitDir, 'HEAD'), 'latin1'))?.[1];
}

/**
 * Moves the accepted refs in one transaction. If git objects to some, they are refused with the
 * reason and, unless the push is atomic, the others go in a new transaction.
 */
export async function updateRefs(git: Git, list: CommandList, steps: TransactionSteps): Promise<void> {
  for (let tries = 1; list.pending.length > 0; tries++) {
    const obstacles = list.isAtomic ? [] : deletionsInTheWay(list.pending);
    const commands = obstacles.length > 0 ? obstacles : list.pending;
    const complaint = await transact(git, commands, steps);
    if (complaint === undefined) {
      for (const command of commands) command.applied = true;
      continue;
    }
    if (!(await refuseStale(git, commands))) refuseNamed(list, complaint, git.gitDir);
    list.enforceAtomicity();
    if (tries >= MOST_TRIES) list.refuseAll('too many other refs of this push failed');
  }
}

/** git cannot delete `a` and create `a/b`, or the reverse, in one transaction. */
function deletionsInTheWay(commands: Command[]): Command[] {
  const deletions = commands.filter(({ after }) => isZero(after));
  if (deletions.length === 0) return [];
  const created = new Set(commands.filter(({ after }) => !isZero(after)).map(({ ref }) => ref));
  const needed = new Set([...created].flatMap(foldersOf));
  return deletions.filter(({ ref }) => needed.has(ref) || foldersOf(ref).some((name) => created.has(name)));
}

/** Returns whether it found any. */
async function refuseStale(git: Git, commands: Command[]): Promise<boolean> {
  const lines = await git.lines(['for-each-ref', '--format=%(refname) %(objectname)']);
  const current = new Map(lines.map((line) => line.split(' ') as [string, string]));
  const stale = commands.filter(({ ref, before }) =>
    isZero(before) ? current.has(ref) : current.get(ref) !== before,
  );
  for (const command of stale) command.refusal = 'another push moved this ref meanwhile; fetch and try again';
  return stale.length > 0;
}

/** git's message quotes the ref at fault first, as for a name that clashes with a folder of refs. */
function refuseNamed(list: CommandList, complaint: string, gitDir: string): void {
  if (complaint.includes('aborted by hook')) return list.refuseAll('reference-transaction hook declined');
  const named = /'(refs\/\S+?)'(?:[:,]| |$)/m.exec(complaint)?.[1];
  const culprit = list.pending.find(({ ref }) => showBytes(ref) === named);
  if (!culprit || complaint.includes('No space left')) throw gitFailure(['update-ref'], complaint);
  const reason = complaint.split('\n').find((line) => line.includes(`'${named}'`)) ?? '';
  culprit.refusal = reason.replace(/^(fatal: |error: |prepare: )+/, '').replaceAll(`${gitDir}/`, '');
}

/** If HEAD names no branch yet, points it at one just pushed, so that clones check something out. */
export async function adoptDefaultBranch(
  git: Git,
  list: CommandList,
  head: string | undefined,
): Promise<void> {
  const created = list.moved
    .filter((command) => isBranch(command) && isZero(command.before))
    .map(({ ref }) => ref)
    // Only UTF-8 can be a program's argument.
    .filter((ref) => isUtf8(Buffer.from(ref, 'latin1')));
  if (!created[0] || created.some((ref) => ref === head)) return;
  if ((await git.attempt(['rev-parse', '--quiet', '--verify', 'HEAD'])).exitCode === 0) return;
  const usual = ['refs/heads/main', 'refs/heads/master'].find((ref) => created.includes(ref));
  await git.run(['symbolic-ref', 'HEAD', usual ?? showBytes(created[0])]);
  await Promise.all([syncPath(join(git.gitDir, 'HEAD')), syncPath(git.gitDir)]);
}

/** Lock files that a killed git left would block those refs for good. */
export async function clearRefLocks(gitDir: string): Promise<void> {
  for (const lock of ['HEAD.lock', 'packed-refs.lock', 'packed-refs.new'])
    await rm(join(gitDir, lock), { force: true });
  // Paths are bytes, since ref names need not be UTF-8.
  const folders = [Buffer.from(join(gitDir, 'refs'))];
  for (const folder of folders) {
    for (const entry of await readdir(folder, { withFileTypes: true, encoding: 'buffer' })) {
      const path = Buffer.concat([folder, Buffer.from('/'), entry.name]);
      if (entry.isDirectory()) folders.push(path);
      else if (entry.name.toString('latin1').endsWith('.lock')) await rm(path, { force: true });
    }
  }
}
