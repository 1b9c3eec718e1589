// A lock of Mercurial is a link to its holder's name, `host/namespace:pid`; or a file with that text.
import { setTimeout as sleep } from 'node:timers/promises';
import { symlink, lstat, readFile, readlink, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { Lease } from '../../../base/system/lease.ts';
import type { Lock } from '../../../vcs/contract/maintenance.ts';

const LEASE_FILE = '.hg/faliro-check.lock';
/** The second is that of a repository without a store. */
const STORE_LOCKS = ['.hg/store/lock', '.hg/lock'];
/** Mercurial takes the `.break` of a lock while it removes that lock. */
const LOCKS = ['.hg/wlock', ...STORE_LOCKS].flatMap((name) => [name, `${name}.break`]);

const holderOf = (lock: string): Promise<string | undefined> =>
  readlink(lock)
    .catch(() => readFile(lock, 'utf8'))
    .catch(() => undefined);

const LOCK_POLL_MS = 25;

async function thisPlace(): Promise<string> {
  const namespace = await stat('/proc/self/ns/pid').catch(() => undefined);
  return namespace ? `${hostname()}/${namespace.ino.toString(16)}` : hostname();
}

/** False for a process of another machine or container, of which nothing is known. */
async function isRunningHere(holder = ''): Promise<boolean> {
  const [, place, pid] = /^(.*):([1-9]\d*)$/.exec(holder) ?? [];
  if (place !== (await thisPlace())) return false;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return systemErrorCode(error) === 'EPERM';
  }
}

/**
 * Held for what locks the store outside the repository's turn: `hg verify`, and the clone in which a merge is made.
 * Its note is that program's process id. Mercurial itself breaks no lock that was taken under another host name, as
 * by a worker or before a container's restart.
 */
export function storeLease(path: string, timeoutMs: number): Lease {
  return new Lease(join(path, LEASE_FILE), timeoutMs, async (pid) => {
    for (const lock of STORE_LOCKS.map((name) => join(path, name)))
      if (pid && (await holderOf(lock))?.endsWith(`:${pid}`)) await rm(lock, { force: true });
  });
}

/**
 * Takes the lock as Mercurial does, for a cluster's follower, which writes the files itself. A streaming clone, a backup
 * and `hg verify` count on that. Only this machine uses the folder, so any other holder is dead.
 */
export async function whileStoreLocked(
  path: string,
  work: () => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const lock = join(path, STORE_LOCKS[0]!);
  for (;;) {
    const failure = await symlink(`${await thisPlace()}:${process.pid}`, lock).catch(
      (error: unknown) => error,
    );
    if (!failure) break;
    // A new repository has no store yet, and so no reader.
    if (systemErrorCode(failure) === 'ENOENT') return work();
    if (systemErrorCode(failure) !== 'EEXIST') throw failure;
    const holder = await holderOf(lock);
    if (await isRunningHere(holder)) await sleep(LOCK_POLL_MS, undefined, { signal });
    else if (holder !== undefined && holder === (await holderOf(lock))) await rm(lock, { force: true });
  }
  await work().finally(() => rm(lock, { force: true }));
}

/** Runs `command` in a process that first writes its id into the lease. */
export const notingPid = (lease: Lease, command: string[]): string[] => [
  '/bin/sh',
  '-c',
  'printf %s $$ >>"$0" && exec "$@"',
  lease.path,
  ...command,
];

export async function findLocks(path: string, lease: Lease): Promise<Lock[]> {
  const isChecking = await lease.isHeld();
  const checker = isChecking && (await readFile(lease.path, 'utf8').catch(() => ''));
  const locks: Lock[] = [];
  for (const name of isChecking ? LOCKS : [...LOCKS, LEASE_FILE]) {
    const found = await lstat(join(path, name)).catch(() => undefined);
    const holder = found && (await holderOf(join(path, name)));
    if (!found || (checker && holder?.endsWith(`:${checker}`)) || (await isRunningHere(holder))) continue;
    locks.push({ name, takenAt: found.mtimeMs });
  }
  return locks;
}
