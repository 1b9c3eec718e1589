import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer, request, type RequestListener } from 'node:http';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import type { Daemon } from '../../../../support/daemon.ts';
import { atEnd, tempFolder, until } from '../../../../support/fixtures.ts';
import { clientEnv, git, hg } from '../../../../support/run.ts';

/** A working copy whose commits go straight to `url`. */
export async function workingCopy(type: string, url: string) {
  const dir = tempFolder();
  const isGit = type === 'git';
  await (isGit ? git(dir, 'clone', '-q', url, '.') : hg(dir, 'clone', '-q', url, '.'));
  return {
    dir,
    /** Returns the hash. */
    async commit(file: string, content: string | Buffer = file) {
      writeFileSync(join(dir, file), content);
      if (!isGit) {
        await hg(dir, 'commit', '-qAm', file);
        await hg(dir, 'push', '-q', '--force', url);
        return hg(dir, 'log', '-r.', '-T{node}');
      }
      await git(dir, 'add', '.');
      await git(dir, 'commit', '-qm', file);
      await git(dir, 'push', '-q', '--force', url, 'HEAD');
      return git(dir, 'rev-parse', 'HEAD');
    },
  };
}

export const verify = (type: string, path: string) =>
  type === 'git' ? git(path, 'fsck', '--full') : hg(path, 'verify', '-q');

export const tipOf = async (daemon: Daemon, repo: string) => (await daemon.rpc('repo.get', { repo })).tip?.id;

/** The repository's events of one type, newest first. */
export const eventsOf = async (daemon: Daemon, repo: string, type: string) =>
  (await daemon.rpc('journal.list', { repo, types: [type] })).items;

export function jobEnded(daemon: Daemon, id: number) {
  return until(async () => {
    const job = await daemon.rpc('job.get', { id });
    return job.finishedAt && job;
  }, `job ${id} to end`);
}

export function assertNoLeftovers(daemon: Daemon) {
  const staging = daemon.repoPath('.faliro-staging');
  assert.deepEqual(existsSync(staging) ? readdirSync(staging) : [], []);
}

export async function listen(server: Server, host: string) {
  await once(server.listen(0, host), 'listening');
  server.on('connection', (socket) => socket.unref()).unref();
  atEnd(() => server.close());
  return `${host}:${(server.address() as AddressInfo).port}`;
}

/** Returns its URL. */
export const serveHttp = async (listener: RequestListener, host = '127.0.0.1') =>
  `http://${await listen(createHttpServer(listener), host)}`;

/** Starts a program for each connection, as inetd does. Returns host and port. */
export function serveProgram(program: string, args: string[]) {
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    const child = spawn(program, args, {
      stdio: [socket, socket, 'ignore'],
      env: { ...process.env, ...clientEnv },
    });
    child.on('spawn', () => socket.destroy());
  });
  return listen(server, '127.0.0.1');
}

/** Passes requests on to `target`. While `stalling`, it stops every reply after its first 100 kB. */
export async function relay(target: string) {
  const state = { url: '', stalling: false, stalled: 0 };
  state.url = await serveHttp((incoming, outgoing) => {
    const { method, headers } = incoming;
    const onward = request(target + incoming.url, { method, headers }, (reply) => {
      outgoing.writeHead(reply.statusCode!, reply.headers);
      let sent = 0;
      reply.on('error', () => {}).on('end', () => outgoing.end());
      reply.on('data', (chunk) => {
        outgoing.write(chunk);
        sent += chunk.length;
        if (!state.stalling || sent < 100_000) return;
        state.stalled++;
        reply.pause();
      });
    });
    outgoing.on('close', () => onward.destroy());
    incoming.pipe(onward.on('error', () => {}));
  });
  return state;
}
