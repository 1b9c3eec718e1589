import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { AppError } from '../../../schemas/errors.ts';
import type { Credentials } from '../../base/outbound/urls.ts';
import type { ByteReader } from '../../base/system/byte-reader.ts';

export interface Invocation {
  program: string;
  args: string[];
  env: Record<string, string>;
}

/** A working copy of git or hg, and where it is to be pushed. */
export interface Checkout {
  /** As configured, perhaps with credentials. */
  url: string;
  /** For what must outlast the command. */
  stateDir: string;
  /** The stock client's push, sent to `relayUrl`. That is a secret, so it is no argument. */
  pushCommand(relayUrl: string, extra: string[]): Invocation;
  isSuccess(exitCode: number | null): boolean;
  /** Says from its start what a body asks for, where the same push need not give the same bytes. */
  keyOf?(body: ByteReader): Promise<string>;
  /** What the client has stored for the URL, or asks for by itself. */
  credentials(): Promise<Partial<Credentials>>;
  remember?(credentials: Credentials): Promise<void>;
}

/** The output of the user's own client, with their settings and terminal. Empty if it fails. */
export async function askClient(program: string, args: string[], input = ''): Promise<string> {
  const child = spawn(program, args, {
    env: { ...process.env, HGPLAIN: '1' },
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  child.stdin.on('error', () => {}).end(input);
  const [output] = await Promise.all([text(child.stdout), once(child, 'close')]).catch(() => {
    throw new AppError('unavailable', `cannot run ${program}`);
  });
  return child.exitCode === 0 ? output.replace(/\n$/, '') : '';
}

export const noDestination = (advice: string): AppError =>
  new AppError('invalid_input', `this checkout does not say where to push; give a URL or ${advice}`);
