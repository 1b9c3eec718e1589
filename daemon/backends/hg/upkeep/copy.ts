import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstat } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import { exists } from '../../../base/system/files.ts';
import type { FolderCopy } from '../../../base/system/folder-copy.ts';
import { childEnvironment } from '../../../base/system/program.ts';
import { WITH_EXTENSION } from '../process/process.ts';
import { PLAIN } from './plain.ts';

/** Locks, caches, unfinished uploads, and what only `hg rollback` reads. */
const PASSING =
  /^\.hg\/(w?cache|faliro-lock-owner|faliro-check\.lock|faliro-upload-\w+|(store\/)?(w?lock|undo(\.[^/]*)?))$/;
/** File times are coarser than the clock. */
const SETTLED_MS = 2000;
const LOCK_PATIENCE_MS = 3600_000;

/** Each transaction makes and removes a lock, which changes this. Undefined while one may be under way. */
async function restingState(path: string): Promise<string | undefined> {
  const look = (name: string): Promise<number | undefined> =>
    lstat(join(path, '.hg', name)).then(
      ({ mtimeMs }) => mtimeMs,
      () => undefined,
    );
  const times = await Promise.all(['', 'store'].map(look));
  const locks = await Promise.all(['store/lock', 'lock'].map(look));
  const isResting =
    locks.every((lock) => lock === undefined) && times.every((time = 0) => time < Date.now() - SETTLED_MS);
  return isResting ? times.join() : undefined;
}

/** Mercurial holds its lock until its prompt is answered, or we die. Returns the release. */
async function takeLock(program: string, path: string): Promise<() => Promise<void>> {
  const args = [WITH_EXTENSION, '-R', path, '--config', 'ui.interactive=true', 'debuglocks', '--set-lock'];
  for (const deadline = Date.now() + LOCK_PATIENCE_MS; Date.now() < deadline; await sleep(100)) {
    const child = spawn(program, args, { env: childEnvironment(PLAIN) });
    const ended = Promise.all([text(child.stderr), once(child, 'close')]).then(([stderr]) => stderr);
    const failure = await Promise.race([once(child.stdout, 'data').then(() => undefined), ended]);
    if (failure === undefined)
      return async () => {
        child.stdin.on('error', () => {}).end('y\n');
        child.stdout.resume();
        await ended;
      };
    if (!failure.includes('already held'))
      throw new AppError('conflict', `cannot lock ${path}: ${failure.trim()}`);
  }
  throw new AppError('conflict', `${path} stayed locked for an hour`);
}

/** Copies without the lock. Only if something was written meanwhile, it takes the lock to copy what changed. */
export async function copyRepository(program: string, folderCopy: FolderCopy): Promise<string | undefined> {
  const copy = (): boolean => folderCopy.copy('', (path) => PASSING.test(path));
  const before = await restingState(folderCopy.source);
  copy();
  if (before === undefined || before !== (await restingState(folderCopy.source))) {
    const release = await takeLock(program, folderCopy.source);
    try {
      copy();
    } finally {
      await release();
    }
  }
  const isShare = await exists(join(folderCopy.source, '.hg', 'sharedpath'));
  return isShare ? 'its history lies where .hg/sharedpath says, and was not copied' : undefined;
}
