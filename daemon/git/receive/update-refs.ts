import { readdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemErrorCode } from '../../../schemas/errors.ts';
import { syncPath } from '../../system/files.ts';
import { Limiter } from '../../system/limiter.ts';
import { type Git, gitFailure, showBytes } from '../git-program.ts';
import { type Command, type CommandList, isBranch, isZero } from './commands.ts';

/** Each try costs a git process. Past this many, the rest of the refs share the last one's fate. */
const MOST_TRIES = 50;
/** Makes git sync each ref before it renames it, and wait for the locks of a concurrent push. */
const DURABLE = [
  '-c',
  'core.fsync=reference',
  '-c',
  'core.filesRefLockTimeout=5000',
  '-c',
  'core.packedRefsTimeout=5000',
];

/** The ref that HEAD names. */
export async function readHead(gitDir: string): Promise<string | undefined> {
  return /^ref: (.+)\n?$/.exec(await readFile(join(gitDir, 'HEAD'), 'latin1'))?.[1];
}

/**
 * Moves the accepted refs in one durable transaction. If git objects to some, they are refused with the
 * reason and, unless the push is atomic, the others go in a new transaction.
 */
export async function updateRefs(git: Git, list: CommandList): Promise<void> {
  for (let tries = 1; list.accepted.length > 0; tries++) {
    const commands = list.accepted;
    const script = commands.map(({ ref, before, after }) =>
      isZero(after)
        ? `delete ${ref}\0${isZero(before) ? '' : before}\0`
        : `update ${ref}\0${after}\0${before}\0`,
    );
    // Without the closing `commit`, git would apply whatever part of the list it got should we die.
    const input = Buffer.from(`start\0${script.join('')}commit\0`, 'latin1');
    const args = [...DURABLE, 'update-ref', '-m', 'push', '-z', '--stdin'];
    const { exitCode, stderr } = await git.attempt(args, { input });
    if (exitCode === 0) return syncRefs(git.gitDir, commands);

    if (!(await refuseStale(git, commands))) refuseNamed(list, stderr, args, git.gitDir);
    list.enforceAtomicity();
    if (tries === MOST_TRIES) list.refuseAll('too many other refs of this push failed');
  }
}

/** Returns whether it found any. */
async function refuseStale(git: Git, commands: Command[]): Promise<boolean> {
  const lines = await git.lines(['for-each-ref', '--format=%(refname) %(objectname)']);
  const current = new Map(lines.map((line) => line.split(' ') as [string, string]));
  const stale = commands.filter(({ ref, before, after }) =>
    isZero(before) ? current.has(ref) && !isZero(after) : current.get(ref) !== before,
  );
  for (const command of stale) command.refusal = 'another push moved this ref meanwhile; fetch and try again';
  return stale.length > 0;
}

/** git's message quotes the ref at fault first, as for a name that clashes with a folder of refs. */
function refuseNamed(list: CommandList, stderr: string, args: string[], gitDir: string): void {
  if (stderr.includes('aborted by hook')) return list.refuseAll('reference-transaction hook declined');
  const named = /'(refs\/\S+?)'(?:[:,]| |$)/m.exec(stderr)?.[1];
  const culprit = list.accepted.find(({ ref }) => showBytes(ref) === named);
  if (!culprit || stderr.includes('No space left')) throw gitFailure(args, stderr);
  const reason = stderr.split('\n').find((line) => line.includes(`'${named}'`)) ?? '';
  culprit.refusal = reason.replace(/^(fatal: |error: |commit: )+/, '').replaceAll(`${gitDir}/`, '');
}

/** git does not sync folders, and a rename is durable only once its folder is. */
async function syncRefs(gitDir: string, commands: Command[]): Promise<void> {
  const folders = new Set(['.']);
  for (const { ref } of commands) {
    for (let folder = dirname(ref); !folders.has(folder); folder = dirname(folder)) folders.add(folder);
  }
  const limiter = new Limiter(2);
  const sync = async (folder: string): Promise<void> => {
    try {
      await syncPath(Buffer.concat([Buffer.from(`${gitDir}/`), Buffer.from(folder, 'latin1')]));
    } catch (error) {
      // Deleting a folder's last ref removes the folder.
      if (systemErrorCode(error) !== 'ENOENT') throw error;
    }
  };
  await Promise.all([...folders].map((folder) => limiter.run(() => sync(folder))));
}

/** If HEAD names no branch yet, points it at one just pushed, so that clones check something out. */
export async function adoptDefaultBranch(
  git: Git,
  list: CommandList,
  head: string | undefined,
): Promise<void> {
  const created = list.accepted.filter(
    (command) => isBranch(command) && isZero(command.before) && !isZero(command.after),
  );
  if (!created[0] || created.some(({ ref }) => ref === head)) return;
  if ((await git.attempt(['rev-parse', '--quiet', '--verify', 'HEAD'])).exitCode === 0) return;
  const usual = ['refs/heads/main', 'refs/heads/master'].find((name) =>
    created.some(({ ref }) => ref === name),
  );
  await git.run(['symbolic-ref', 'HEAD', usual ?? showBytes(created[0].ref)]);
  await Promise.all([syncPath(join(git.gitDir, 'HEAD')), syncPath(git.gitDir)]);
}

/** Lock files that a killed git left would block those refs for good. */
export async function clearRefLocks(gitDir: string): Promise<void> {
  const refs = (await readdir(join(gitDir, 'refs'), { recursive: true })).map((file) => join('refs', file));
  const locks = [
    'HEAD.lock',
    'packed-refs.lock',
    'packed-refs.new',
    ...refs.filter((file) => file.endsWith('.lock')),
  ];
  for (const lock of locks) await rm(join(gitDir, lock), { force: true });
}
