import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { atEnd } from '../support/fixtures.ts';

/** Empty if the process has gone. */
export function readProc(pid: number | string, file: string) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

/** A process, then its descendants. */
export function familyOf(root: number) {
  const parents = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => [Number(pid), Number(/\) \S (\d+)/.exec(readProc(pid, 'stat'))?.[1])]);
  const family = [root];
  for (const member of family) family.push(...parents.filter(([, it]) => it === member).map(([pid]) => pid));
  return family;
}

export function kill(pids: number[], signal = 'SIGKILL') {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended by itself.
    }
  }
}

/** Has strace follow a process, its threads and its descendants. Resolves with the function that ends that. */
export async function trace(root: number, options: string[], onLine: (line: string) => void) {
  const targets = familyOf(root).flatMap((pid) => ['-p', String(pid)]);
  const strace = spawn('strace', ['-f', '-e', 'signal=none', ...options, ...targets]);
  atEnd(() => strace.kill('SIGKILL'));
  const lines = createInterface(strace.stderr).on('line', onLine);
  const ended = once(strace, 'close');
  const [first] = await Promise.race([once(lines, 'line'), ended]);
  if (!/attached/.test(first)) throw new Error(`strace cannot attach: ${first}`);
  return async () => {
    // Asked politely, strace can wait for ever for a process that was killed.
    strace.kill('SIGKILL');
    await ended;
  };
}

/** The system calls that make a change to files count. Some exist only on some processors. */
const STEPS =
  'fsync fdatasync syncfs ftruncate renameat renameat2 linkat unlinkat mkdirat symlinkat rename link unlink mkdir rmdir symlink'
    .split(' ')
    .map((name) => `?${name}`)
    .join();

/** Calls `onStep` after each such call that succeeds, while its thread is held up. */
export function traceSteps(root: number, onStep: (line: string) => void) {
  const options = ['-z', '-y', '-e', `trace=${STEPS}`, '-e', `inject=${STEPS}:delay_exit=20000`];
  return trace(root, options, (line) => line.endsWith('(DELAYED)') && onStep(line));
}
