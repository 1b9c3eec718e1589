import { spawn } from 'node:child_process';
import { faliro } from '../../support/daemon.ts';
import { atEnd, until } from '../../support/fixtures.ts';
import { attempt } from '../../support/run.ts';

export const command = (args: string[], options = {}) =>
  attempt(process.execPath, [faliro, ...args], options);

/** Resolves once `faliro watch` has subscribed. */
export async function startWatch(...args: string[]) {
  const child = spawn(process.execPath, [faliro, 'watch', ...args]);
  const watch = {
    child,
    stdout: '',
    stderr: '',
    prints: (pattern: RegExp) => until(() => pattern.test(watch.stdout), `watch to print ${pattern}`),
  };
  child.stdout.on('data', (chunk) => (watch.stdout += chunk));
  child.stderr.on('data', (chunk) => (watch.stderr += chunk));
  atEnd(() => child.kill('SIGKILL'));
  await until(() => watch.stderr.includes('\n'), 'watch to start');
  if (!watch.stderr.startsWith('Watching')) throw new Error(watch.stderr);
  return watch;
}
