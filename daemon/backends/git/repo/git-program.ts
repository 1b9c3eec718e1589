import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate as letOthersIn } from 'node:timers/promises';
import type { Child } from '../../../base/system/child.ts';
import { exists } from '../../../base/system/files.ts';
import {
  childEnvironment,
  type ProgramOptions,
  type ProgramResult,
  runProgram,
  startProgram,
} from '../../../base/system/program.ts';
import { programFailure } from '../../../base/system/supervised.ts';

/** Replace refs come from pushers, and must not change what the server reads. Logs are in English. */
export const ENVIRONMENT = { GIT_NO_REPLACE_OBJECTS: '1', GIT_TERMINAL_PROMPT: '0', LC_ALL: 'C' };
/** A listing of refs can have a million lines. */
const SLICE_BYTES = 256 * 1024;

export const configured = (...settings: string[]): string[] => settings.flatMap((setting) => ['-c', setting]);

/** The second is for the hooks that newer versions take from the configuration. */
export const WITHOUT_HOOKS = configured(
  'core.hooksPath=/dev/null',
  'hook.reference-transaction.enabled=false',
);

/** Lets git read these objects folders too. */
export const borrowing = (...folders: string[]): Record<string, string> => ({
  GIT_ALTERNATE_OBJECT_DIRECTORIES: folders.map((path) => `"${path.replace(/["\\]/g, '\\$&')}"`).join(':'),
});

/** For a repository's folder, which may be bare or hold a work tree. */
export async function gitDirOf(path: string): Promise<string> {
  const inner = join(path, '.git');
  return (await exists(join(inner, 'HEAD'))) ? inner : path;
}

/** The git program, aimed at one repository. */
export class Git {
  readonly gitDir: string;
  readonly #program: string;

  static async at(program: string, path: string): Promise<Git> {
    return new Git(program, await gitDirOf(path));
  }

  constructor(program: string, gitDir: string) {
    this.#program = program;
    this.gitDir = gitDir;
  }

  /** Resolves whatever the exit code. */
  attempt(args: string[], options: ProgramOptions = {}): Promise<ProgramResult> {
    return runProgram(this.#program, args, { ...options, env: this.environment(options.env) });
  }

  async run(args: string[], options: ProgramOptions = {}): Promise<Buffer> {
    const { exitCode, stdout, stderr } = await this.attempt(args, options);
    if (exitCode === 0) return stdout;
    throw gitFailure(args, stderr);
  }

  /** Lines of output, a character for each byte. */
  async lines(args: string[], options: ProgramOptions = {}): Promise<string[]> {
    const output = await this.run(args, options);
    const lines: string[] = [];
    for (let start = 0, end; start < output.length; start = end) {
      if (start > 0) await letOthersIn();
      end = output.indexOf('\n', start + SLICE_BYTES) + 1 || output.length;
      for (const line of output.toString('latin1', start, end).split('\n')) if (line) lines.push(line);
    }
    return lines;
  }

  /** The output of a command with `-z`, a character for each byte. */
  async paths(args: string[], options: ProgramOptions): Promise<string[]> {
    return (await this.run(args, options)).toString('latin1').split('\0').filter(Boolean);
  }

  /** False also if git cannot tell. */
  async isAncestor(older: string, newer: string, options: ProgramOptions): Promise<boolean> {
    return (await this.attempt(['merge-base', '--is-ancestor', older, newer], options)).exitCode === 0;
  }

  /** The files that differ between two commits or trees. A rename counts with both of its paths. */
  changedPaths(base: string, head: string, options: ProgramOptions): Promise<string[]> {
    return this.paths(['diff-tree', '-r', '-z', '--name-only', '--no-renames', base, head], options);
  }

  converse(args: string[], env: Record<string, string>, onOutput: (bytes: Buffer) => void): Child {
    return startProgram(this.#program, args, { cwd: this.gitDir, env: this.environment(env) }, onOutput);
  }

  /** Starts it in a process group of its own, for the caller to stream through. */
  spawn(args: string[], env?: Record<string, string>): ChildProcessWithoutNullStreams {
    return spawn(this.#program, args, { env: childEnvironment(this.environment(env)), detached: true });
  }

  /** The variables that aim git at this repository. */
  environment(extra?: Record<string, string>): Record<string, string> {
    return { ...ENVIRONMENT, GIT_DIR: this.gitDir, ...extra };
  }
}

export const gitFailure = (args: string[], stderr: string): Error =>
  programFailure(`git ${args.join(' ')} failed`, stderr.trim());

/** Ref names are bytes. We hold them a character for each byte, and decode them only to show them. */
export const showBytes = (raw: string): string => Buffer.from(raw, 'latin1').toString();
