import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { AppError, type ErrorCode } from '../../../schemas/errors.ts';
import { childEnvironment, type ProgramResult } from './program.ts';

/**
 * Runs its arguments beside a watcher, which ends their process group once standard input closes. That
 * happens however the daemon ends. The first signal lets a program release its locks.
 */
const SUPERVISOR = `exec 3<&0
(trap '' TERM; read -r _ <&3; kill -TERM 0; sleep 1; kill -KILL 0) >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-`;
/** How long a program can outlive the daemon: the watcher's second, and some more for a busy machine. */
export const LONGEST_SURVIVAL_MS = 1500;
const KEPT_LINES = 8;
const LONGEST_LINE = 500;

export interface SupervisedOptions {
  env: Record<string, string>;
  /** Sees each line of standard error, and returns true if it was only progress. */
  takeProgress?: (line: string) => boolean;
  /** Standard output is then read like standard error, and not collected. */
  mergeOutput?: boolean;
}

/** Runs a long program that must not outlive its work or the daemon. `stderr` is its last few lines. */
export async function runSupervised(
  command: string[],
  { signal, privateDir }: { signal: AbortSignal; privateDir: string },
  { env, takeProgress, mergeOutput }: SupervisedOptions,
): Promise<ProgramResult> {
  signal.throwIfAborted();
  // Whatever proxies and credentials the daemon's own user has are not for our users' remotes.
  const inherited = Object.entries(childEnvironment()).filter(
    ([name]) => !/(_proxy|askpass)$|^(XDG|DBUS)_/i.test(name),
  );
  const child = spawn('/bin/sh', ['-c', SUPERVISOR, 'faliro-transfer', ...command], {
    cwd: privateDir,
    env: { ...Object.fromEntries(inherited), HOME: privateDir, TMPDIR: privateDir, ...env },
    detached: true,
  });
  const stdout: Buffer[] = [];
  const lines: string[] = [];
  const keep = (line: string): void => {
    if (line.trim() === '' || takeProgress?.(line)) return;
    if (lines.push(line.trim().slice(0, LONGEST_LINE)) > KEPT_LINES) lines.shift();
  };
  if (!mergeOutput) child.stdout.on('data', (chunk: Buffer) => stdout.push(chunk));
  for (const stream of mergeOutput ? [child.stdout, child.stderr] : [child.stderr]) {
    let unfinished = '';
    stream.setEncoding('utf8').on('end', () => keep(unfinished));
    stream.on('data', (text: string) => {
      const parts = (unfinished + text).split(/[\r\n]/);
      unfinished = parts.pop()!.slice(0, LONGEST_LINE);
      parts.forEach(keep);
    });
  }
  const cut = (): void => void child.stdin.destroy();
  signal.addEventListener('abort', cut);
  try {
    const [exitCode] = (await once(child, 'close')) as [number | null];
    signal.throwIfAborted();
    return { exitCode, stdout: Buffer.concat(stdout), stderr: lines.join('\n') };
  } finally {
    signal.removeEventListener('abort', cut);
    cut();
  }
}

/** These are the C library's words, and neither git nor hg has another way to tell. */
export const isDiskFull = (output: string): boolean => output.includes('No space left on device');

/** Without a code, the failure is ours and only the log shows its text. */
export function programFailure(what: string, output: string, code?: ErrorCode): Error {
  if (isDiskFull(output)) return new AppError('disk_full', 'disk full on the server');
  return code ? new AppError(code, `${what}: ${output}`) : new Error(`${what}: ${output}`);
}
