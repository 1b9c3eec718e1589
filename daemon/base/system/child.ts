import { spawn } from 'node:child_process';

export interface Launch {
  program: string;
  args: string[];
  cwd: string | undefined;
  env: NodeJS.ProcessEnv;
}

export interface ProgramResult {
  /** Null if a signal ended it. */
  exitCode: number | null;
  stdout: Buffer;
  stderr: string;
}

/** A running program, whose output is collected. */
export interface Child {
  write(input: Uint8Array): void;
  endInput(): void;
  terminate(): void;
  /** Rejects if the program cannot be started. */
  result: Promise<ProgramResult>;
}

/** `onOutput` hears of standard output as it comes. */
export type StartChild = (launch: Launch, onOutput?: (bytes: Buffer) => void) => Child;

/**
 * Starts it without a shell, in a process group of its own, so that Ctrl-C in the daemon's terminal does not
 * cut a push that the daemon lets finish.
 */
export const startChild: StartChild = ({ program, args, cwd, env }, onOutput) => {
  const child = spawn(program, args, { cwd, env, detached: true });
  const result = new Promise<ProgramResult>((resolve, reject) => {
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    child.on('error', reject);
    child.on('close', (exitCode) =>
      resolve({ exitCode, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString() }),
    );
    child.stdout.on('data', (chunk: Buffer) => {
      stdout.push(chunk);
      onOutput?.(chunk);
    });
    child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk));
    // A program may exit without reading its input; its exit code tells the story.
    child.stdin.on('error', () => {});
  });
  return {
    write: (input) => void child.stdin?.write(input),
    endInput: () => void child.stdin?.end(),
    terminate: () => void child.kill(),
    result,
  };
};
