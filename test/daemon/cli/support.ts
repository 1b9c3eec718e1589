import assert from 'node:assert/strict';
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
    async prints(pattern: RegExp) {
      await until(() => pattern.test(watch.stdout) || child.exitCode !== null, `watch to print ${pattern}`);
      assert.match(watch.stdout, pattern, watch.stdout + watch.stderr);
    },
  };
  child.stdout.on('data', (chunk) => (watch.stdout += chunk));
  child.stderr.on('data', (chunk) => (watch.stderr += chunk));
  atEnd(() => child.kill('SIGKILL'));
  await until(() => watch.stderr.includes('\n'), 'watch to start');
  if (!watch.stderr.startsWith('Watching')) throw new Error(watch.stderr);
  return watch;
}
