import { readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { ignoreMissing, pathIn, syncPath } from '../../../base/system/files.ts';
import { flushDisk } from '../../../base/system/flush-disk.ts';
import { forEachPaced, filterPaced, pacedSlicesOf, slicesOf } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { hasReftable } from '../repo/formats.ts';
import { configured, type Git, gitFailure, WITHOUT_HOOKS } from '../repo/git-program.ts';
import { foldersOf } from '../repo/ref-name.ts';
import { type Command, isZero } from './commands.ts';

/** A flush for each ref takes milliseconds. Beyond this many, we flush the file system once instead. */
const MOST_SINGLE_FLUSHES = process.platform === 'linux' ? 100 : Infinity;
/** Leaves room in libuv's four threads. */
const FLUSHES_AT_ONCE = 3;
/** Has git flush what it writes to refs, and wait for the locks of another program. */
export const DURABLY = configured(
  'core.fsync=reference',
  'core.filesRefLockTimeout=5000',
  'core.packedRefsTimeout=5000',
  'reftable.lockTimeout=5000',
);

export interface TransactionSteps {
  env: Record<string, string>;
  /** For a `reference-transaction` hook, which git runs itself. Without this, none is run. */
  hook?: { traceFile: string; onOutput(text: string): void } | undefined;
  /** Runs once git holds every lock and has checked every old value. If it rejects, no ref moves. */
  whenCertain(commands: Command[]): Promise<void>;
  /** Runs once the refs have moved and are on disk. */
  whenMoved(): Promise<void>;
}

/** Why no ref has moved. */
export interface Objection {
  /** What git and any hook have printed. */
  output: string;
  isHookFailed: boolean;
}

/** By git's trace, whose events are JSON. Those of a hook's own runs of git have a slash in their `sid`. */
async function hasChildFailed(traceFile: string): Promise<boolean> {
  const lines = (await readFile(traceFile, 'utf8').catch(ignoreMissing))?.split('\n') ?? [];
  await rm(traceFile, { force: true });
  return lines
    .filter((line) => line.startsWith('{"event":"child_exit"'))
    .map((line) => JSON.parse(line) as { sid: string; code: number })
    .some(({ sid, code }) => code !== 0 && !sid.includes('/'));
}

/** Moves all the refs, or none. If it rejects after `whenCertain`, some may have moved. */
export async function transact(
  git: Git,
  commands: Command[],
  steps: TransactionSteps,
): Promise<Objection | undefined> {
  const { hook } = steps;
  const inBulk = await isBulk(git.gitDir, commands);
  const options = [
    ...DURABLY,
    ...(inBulk ? configured('core.fsync=none') : []),
    ...(hook ? [] : WITHOUT_HOOKS),
  ];
  const env = { ...steps.env, ...(hook && { GIT_TRACE2_EVENT: hook.traceFile }) };
  let answers = '';
  let isCommitting = false;
  let notePrepared = (): void => {};
  const prepared = new Promise<true>((resolve) => (notePrepared = () => resolve(true)));
  const args = [...options, 'update-ref', '--no-deref', '-m', 'push', '-z', '--stdin'];
  const child = git.converse(args, env, (bytes) => {
    answers += bytes.toString();
    if (answers.includes('prepare: ok')) notePrepared();
  });
  // It is awaited below, but may fail while its input is still being written.
  child.result.catch(() => {});
  try {
    child.write(Buffer.from('start\0'));
    for await (const slice of pacedSlicesOf(commands))
      child.write(Buffer.from(slice.map(instruction).join(''), 'latin1'));
    child.write(Buffer.from('prepare\0'));
    if ((await Promise.race([prepared, child.result])) === true) {
      if (inBulk) await flushDisk(git.gitDir);
      await steps.whenCertain(commands);
      child.write(Buffer.from('commit\0'));
      isCommitting = true;
    }
  } finally {
    // Without a `commit`, the end of its input makes git give up its locks; also if the daemon dies.
    child.endInput();
    await child.result;
  }
  const { exitCode, stderr } = await child.result;
  const isHookFailed = hook !== undefined && (await hasChildFailed(hook.traceFile));
  if (!isCommitting) return { output: stderr, isHookFailed };
  if (exitCode !== 0) throw gitFailure(['update-ref'], stderr);
  await flushRefs(git.gitDir, commands);
  await steps.whenMoved();
  if (stderr) hook?.onOutput(stderr);
  return undefined;
}

/** See git-update-ref(1). Deleting a ref that the client takes to be absent must not delete one that is not. */
function instruction({ ref, before, after }: Command): string {
  if (!isZero(after)) return `update ${ref}\0${after}\0${before}\0`;
  return `${isZero(before) ? 'verify' : 'delete'} ${ref}\0${before}\0`;
}

/** The id of each ref. */
export async function readValues(git: Git): Promise<Map<Bytes, string>> {
  const lines = await git.lines(['for-each-ref', '--format=%(refname) %(objectname)']);
  const current = new Map<Bytes, string>();
  await forEachPaced(lines, (line) => current.set(...(line.split(' ') as [string, string])));
  return current;
}

/** The commands whose ref no longer has the old value. */
export function findStale(commands: Command[], current: Map<Bytes, string>): Promise<Command[]> {
  return filterPaced(commands, ({ ref, before }) =>
    isZero(before) ? current.has(ref) : current.get(ref) !== before,
  );
}

/** Reftable writes one file for any number of refs. */
const isBulk = async (gitDir: string, commands: unknown[]): Promise<boolean> =>
  commands.length > MOST_SINGLE_FLUSHES && !(await hasReftable(gitDir));

/** git does not flush folders, and a rename is durable only once its folder is. */
export async function flushRefs(gitDir: string, commands: { ref: Bytes }[]): Promise<void> {
  if (await hasReftable(gitDir)) return flushTables(join(gitDir, 'reftable'));
  if (await isBulk(gitDir, commands)) return flushDisk(gitDir);
  const flush = (folder: string): Promise<void> =>
    syncPath(pathIn(gitDir, folder)).catch((error: unknown) => {
      // Deleting a folder's last ref removes the folder, and a ref may then take its name.
      if (!['ENOENT', 'ENOTDIR'].includes(systemErrorCode(error) ?? '')) throw error;
    });
  const folders = [...new Set(['.', ...commands.flatMap(({ ref }) => foldersOf(ref))])];
  for (const some of slicesOf(folders, FLUSHES_AT_ONCE)) await allDone(some.map(flush));
}

/** git 2.56 flushes a table before it writes its last bytes. There are few, since it keeps merging them. */
async function flushTables(folder: string): Promise<void> {
  const tables = (await readdir(folder)).filter((name) => name.endsWith('.ref'));
  for (const some of slicesOf([...tables, '.'], FLUSHES_AT_ONCE))
    await allDone(some.map((name) => syncPath(join(folder, name)).catch(ignoreMissing)));
}
