import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { atEnd, until } from './fixtures.ts';

/**
 * Runs a server until the test file ends. `ready` is a file that it writes once its port is open, or a probe.
 * Returns what reads its error output.
 */
export async function runServer(program: string, args: string[], ready: string | (() => Promise<boolean>)) {
  // In a group of its own, which Apache signals as it stops.
  const child = spawn(program, args, {
    env: { PATH: `${process.env['PATH']}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: true,
  });
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  await once(child, 'spawn');
  const exited = once(child, 'close');
  atEnd(() => {
    child.kill('SIGKILL');
    return exited;
  });
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${program} did not start:\n${errors}`);
    return typeof ready === 'string' ? existsSync(ready) : ready();
  }, `${program} to listen`);
  return () => errors;
}
