import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { atEnd, tempFolder, until } from './fixtures.ts';
import { freePort } from './ports.ts';

/** Starts a Redis that keeps nothing; it stops when the test file ends. */
export async function startRedis(port?: number) {
  port ??= await freePort();
  const password = 'redis-secret';
  const options = ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', '--requirepass', password];
  const child = spawn('redis-server', options, { cwd: tempFolder() });
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  const exited = once(child, 'close');
  const kill = () => (child.kill('SIGKILL'), exited);
  atEnd(kill);
  await until(() => output.includes('Ready to accept'), 'Redis');
  return { port, password, url: `redis://:${password}@127.0.0.1:${port}/0`, kill };
}
