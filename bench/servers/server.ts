import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import type { Server as NetServer, AddressInfo } from 'node:net';
import type { Client, Target } from '../clients/client.ts';

export interface Server {
  /** The root of the process tree whose memory and CPU are measured. */
  pid: number;
  /** An empty repository. It replaces the previous one of its `slot`. Stock hg has only slot 0. */
  createTarget(type: Client['type'], slot?: number): Promise<Target>;
  /** Resolves when the work that a push left for later is over. */
  settle(): Promise<void>;
  stop(): Promise<void>;
}

export interface ServerProcess {
  pid: number;
  url: string;
  stop: () => Promise<void>;
}

/** Starts a program and waits until it prints what `listening` matches, whose group is its port. */
export async function startServerProcess(
  [program, ...args]: [string, ...string[]],
  env: NodeJS.ProcessEnv,
  listening = /listening (?:on|at) http:\/\/[^:\s]+:(\d+)\D/,
  options: Pick<SpawnOptions, 'cwd' | 'uid' | 'gid'> = {},
): Promise<ServerProcess> {
  const child = spawn(program, args, { ...options, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const kill = () => child.kill();
  process.once('exit', kill);
  const exited = once(child, 'exit').finally(() => process.off('exit', kill));

  let stdout = '';
  let stderr = '';
  const port = await new Promise<string>((resolve, reject) => {
    const look = (text: string): string => {
      const match = listening.exec(text);
      if (match) resolve(match[1]!);
      return text.slice(-4000);
    };
    child.stdout.on('data', (chunk) => (stdout = look(stdout + chunk)));
    child.stderr.on('data', (chunk) => (stderr = look(stderr + chunk)));
    exited.then(() => reject(new Error(`${program} ${args.join(' ')} did not start:\n${stderr}`)), reject);
  });

  async function stop(): Promise<void> {
    kill();
    const impatience = setTimeout(() => child.kill('SIGKILL'), 10_000);
    await exited;
    clearTimeout(impatience);
  }
  return { pid: child.pid!, url: `http://127.0.0.1:${port}`, stop };
}

/** Returns the free port that it took. */
export async function listenOnLoopback(server: NetServer): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/** The same URL, reached through a proxy on another loopback port. */
export function withPort(url: string, port: number): string {
  return Object.assign(new URL(url), { port }).href;
}
