import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isOlder } from '../../daemon/base/system/versions.ts';

// Not the null device: git replaces the file when it writes to it, and as root it can replace that one.
const configFolder = mkdtempSync(join(tmpdir(), 'faliro-client-'));
process.on('exit', () => rmSync(configFolder, { recursive: true, force: true }));

/** Stock clients with no settings of this machine's user, and no prompts. */
export const clientEnv = {
  GIT_CONFIG_GLOBAL: join(configFolder, 'gitconfig'),
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  GIT_AUTHOR_NAME: 'Tester',
  GIT_AUTHOR_EMAIL: 'tester@example.com',
  GIT_COMMITTER_NAME: 'Tester',
  GIT_COMMITTER_EMAIL: 'tester@example.com',
  HGRCPATH: '',
  HGUSER: 'Tester <tester@example.com>',
  HGENCODING: 'utf-8',
  LC_ALL: 'C.UTF-8',
  no_proxy: '*',
};

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  input?: string | Uint8Array;
}

/** Runs a program to its end, whatever its exit code. `output` is both streams. A missing program throws. */
export async function attempt(program: string, args: string[], { cwd, env, input }: RunOptions = {}) {
  // See test/run.sh. Other variables might need another chg server.
  const command = program === 'hg' && process.env.CHGSOCKNAME && !env ? 'chg' : program;
  const child = spawn(command, args, { cwd, env: { ...process.env, ...clientEnv, ...env } });
  const out: Buffer[] = [];
  const err: Buffer[] = [];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {}).end(input);
  const [code] = await once(child, 'close');
  const bytes = Buffer.concat(out);
  const stdout = bytes.toString();
  const stderr = Buffer.concat(err).toString();
  return { code, bytes, stdout, stderr, output: stdout + stderr };
}

/** Like `attempt`, but throws unless the program succeeds. */
export async function run(program: string, args: string[], options: RunOptions = {}) {
  const result = await attempt(program, args, options);
  if (result.code !== 0)
    throw new Error(`${program} ${args.join(' ')} exited with ${result.code}:\n${result.output}`);
  return result;
}

/** Both return trimmed standard output. */
export const git = async (cwd: string, ...args: string[]) => (await run('git', args, { cwd })).stdout.trim();
export const hg = async (cwd: string, ...args: string[]) => (await run('hg', args, { cwd })).stdout.trim();

export const tryGit = (cwd: string, ...args: string[]) => attempt('git', args, { cwd });
export const tryHg = (cwd: string, ...args: string[]) => attempt('hg', args, { cwd });

/** For what stock git itself has changed. */
export const gitIsAtLeast = (version: string) =>
  !isOlder(/[\d.]+/.exec(execFileSync('git', ['--version'], { encoding: 'utf8' }))![0], version);
