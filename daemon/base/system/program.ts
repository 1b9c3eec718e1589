import type { ChildProcess } from 'node:child_process';
import { type Child, type ProgramResult, startChild } from './child.ts';
import { Launcher } from './launcher.ts';

export interface ProgramOptions {
  cwd?: string;
  /** Added to `childEnvironment()`. */
  env?: Record<string, string>;
  input?: string | Uint8Array;
  signal?: AbortSignal;
}

export type { ProgramResult };

let start = startChild;

/** For a process that lives long and grows large. */
export function useLauncher(): void {
  start = new Launcher().start;
}

/** Our environment without our own secrets, and without variables that would redirect git or hg. */
export function childEnvironment(extra: Record<string, string> = {}): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(FALIRO_|GIT_|HG|NOTIFY_SOCKET$)/.test(name),
  );
  return { ...Object.fromEntries(inherited), ...extra };
}

/** For a dialogue with a program. All its output is kept, so there must be little. */
export function startProgram(
  program: string,
  args: string[],
  { cwd, env }: Pick<ProgramOptions, 'cwd' | 'env'>,
  onOutput?: (bytes: Buffer) => void,
): Child {
  return start({ program, args, cwd, env: childEnvironment(env) }, onOutput);
}

/** Runs a program to its end and collects its output. */
export function runProgram(
  program: string,
  args: string[],
  options: ProgramOptions = {},
): Promise<ProgramResult> {
  return new Promise((resolve, reject) => {
    const { signal, input } = options;
    signal?.throwIfAborted();
    const child = startProgram(program, args, options);
    const abort = (): void => {
      child.terminate();
      reject(signal?.reason);
    };
    signal?.addEventListener('abort', abort);
    void child.result.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
    if (input !== undefined) child.write(typeof input === 'string' ? Buffer.from(input) : input);
    child.endInput();
  });
}

/** Ends a running child that was started `detached`, with the processes that it started. */
export function killGroup(child: ChildProcess): void {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // It ended just now.
  }
}
