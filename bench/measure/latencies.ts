import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Faliro } from '../servers/faliro.ts';

const program = fileURLToPath(new URL('latencies-main.ts', import.meta.url));

/**
 * Times an API call again and again while `work` runs. The caller is a process of its own, so that the pauses of
 * this one, which starts clients and proxies their connections, are not taken for the server's.
 */
export async function latenciesDuring<Result>(
  { endpoint }: Faliro,
  [method, params]: [string, object],
  work: () => Promise<Result>,
): Promise<{ result: Result; latencies: number[] }> {
  const caller = fork(program, { execArgv: ['--import', import.meta.resolve('tsx')] });
  const ended = once(caller, 'exit').then(() => Promise.reject(new Error(`a call of ${method} failed`)));
  ended.catch(() => {});
  async function ask(message: object | string): Promise<unknown> {
    caller.send(message, () => {});
    return (await Promise.race([once(caller, 'message'), ended]))[0];
  }
  try {
    await ask({ endpoint, method, params });
    const result = await work();
    return { result, latencies: (await ask('stop')) as number[] };
  } finally {
    caller.kill();
  }
}
