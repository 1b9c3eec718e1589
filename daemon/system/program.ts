import { type ChildProcess, spawn } from 'node:child_process';

export interface ProgramOptions {
  cwd?: string;
  /** Added to `childEnvironment()`. */
  env?: Record<string, string>;
  input?: string | Uint8Array;
  signal?: AbortSignal;
}

export interface ProgramResult {
  /** Null if a signal ended it. */
  exitCode: number | null;
  stdout: Buffer;
  stderr: string;
}

/** Our environment without our own secrets, and without variables that would redirect git or hg. */
export function childEnvironment(extra: Record<string, string> = {}): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(FALIRO_|GIT_|HG|NOTIFY_SOCKET$)/.test(name),
  );
  return { ...Object.fromEntries(inherited), ...extra };
}

/**
 * Runs a program, without a shell, to its end and collects its output. It gets a process group of
 * its own, so that Ctrl-C in the daemon's terminal does not cut a push that the daemon lets finish.
 */
export function runProgram(
  program: string,
  args: string[],
  options: ProgramOptions = {},
): Promise<ProgramResult> {
  return new Promise((resolve, reject) => {
    const { cwd, signal } = options;
    const child = spawn(program, args, { cwd, signal, env: childEnvironment(options.env), detached: true });
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    child.stdout.on('data', (chunk: Buffer) => stdout.push(chunk));
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    child.on('error', (error) => reject(signal?.aborted ? signal.reason : error));
    child.on('close', (exitCode) =>
      resolve({ exitCode, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() }),
    );
    // A program may exit without reading its input; its exit code tells the story.
    child.stdin.on('error', () => {});
    child.stdin.end(options.input);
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
