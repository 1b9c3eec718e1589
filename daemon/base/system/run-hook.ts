import { spawn } from 'node:child_process';
import { systemErrorCode } from '../../../schemas/errors.ts';
import { childEnvironment, killGroup } from './program.ts';

export interface HookRun {
  /** For messages. */
  name: string;
  cwd: string;
  env: Record<string, string>;
  input?: Uint8Array;
  timeoutMs: number;
  signal?: AbortSignal;
  /** Gets both of the hook's output streams. */
  onOutput(bytes: Buffer): void;
}

/** A hook may leave a background process that holds its output open; we do not wait for that. */
const LAST_OUTPUT_MS = 500;

/** Resolves with whether the hook succeeded. One that runs too long is killed with all that it started. */
export function runHook(program: string, args: string[], run: HookRun): Promise<boolean> {
  const say = (text: string): void => run.onOutput(Buffer.from(`${run.name} hook ${text}\n`));
  const failToStart = (error: unknown): false => {
    say(`could not start: ${systemErrorCode(error)}`);
    return false;
  };
  return new Promise<boolean>((resolve) => {
    const child = spawn(program, args, { cwd: run.cwd, env: childEnvironment(run.env), detached: true });
    const kill = (): void => killGroup(child);
    let timer = setTimeout(() => {
      say(`ran for over ${run.timeoutMs / 1000} s and was ended (server setting hook_timeout)`);
      kill();
    }, run.timeoutMs);
    run.signal?.addEventListener('abort', kill);

    const outputs = [child.stdout, child.stderr];
    for (const output of outputs) output.on('data', (bytes: Buffer) => run.onOutput(bytes));
    child.stdin.on('error', () => {}).end(run.input);
    child.on('error', failToStart);
    child.on('exit', () => {
      clearTimeout(timer);
      timer = setTimeout(() => outputs.forEach((output) => output.destroy()), LAST_OUTPUT_MS);
    });
    child.on('close', (exitCode) => {
      clearTimeout(timer);
      run.signal?.removeEventListener('abort', kill);
      resolve(exitCode === 0);
    });
  }).catch(failToStart);
}
