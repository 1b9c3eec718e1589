import assert from 'node:assert/strict';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { admin, type Daemon } from '../../../support/daemon.ts';
import { atEnd, listFiles, tempFolder } from '../../../support/fixtures.ts';
import { attempt, hg } from '../../../support/run.ts';

export const BUNDLE_1 = '--config=devel.legacy.exchange=bundle1';
export const POST_ARGUMENTS = '[experimental]\nhttppostargs = yes';

let repoCount = 0;

/** A new repository on the server, with `hgrc` as its own settings. */
export async function serverRepo(daemon: Daemon, hgrc = '', options = {}) {
  const name = `repo${++repoCount}`;
  const url = await daemon.createRepo(name, 'hg', options);
  const path = daemon.repoPath(name);
  configure(path, hgrc);
  return { name, url, path, anonymousUrl: daemon.repoUrl(name, null) };
}

export function configure(repo: string, hgrc: string) {
  appendFileSync(join(repo, '.hg/hgrc'), `\n${hgrc}\n`);
}

/** Commits the files, making the repository first if there is none. Returns the changeset's hash. */
export async function commit(repo: string, files: Record<string, string | Uint8Array>) {
  if (!statSync(join(repo, '.hg'), { throwIfNoEntry: false })) await hg(repo, 'init');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(repo, name)), { recursive: true });
    writeFileSync(join(repo, name), content);
  }
  const output = await hg(repo, 'commit', '--debug', '-Am', 'a change');
  return /committed changeset \d+:(\w+)/.exec(output)![1];
}

/** A local repository with one changeset. */
export async function localRepo(files: Parameters<typeof commit>[1] = { 'src/file': 'one\n' }) {
  const repo = tempFolder();
  await commit(repo, files);
  return repo;
}

export async function clone(url: string, ...options: string[]) {
  const repo = tempFolder();
  await hg(repo, 'clone', ...options, url, '.');
  return repo;
}

export const history = (repo: string) =>
  hg(repo, 'log', '-T', '{node} {branch} {phase} {bookmarks} {tags}\n');

/** A fresh clone passes `hg verify` and has the same history as `expected`. */
export async function assertSound(url: string, expected: string, ...options: string[]) {
  const copy = await clone(url, '--noupdate', ...options);
  await hg(copy, 'verify');
  assert.equal(await history(copy), await history(expected));
}

/** The paths and sizes in a repository, apart from its caches and the working copy state that any transaction writes. */
export function contents(repo: string) {
  return listFiles(repo)
    .filter((path) => !/^\.hg\/(w?cache|dirstate$|branch$)/.test(path))
    .map((path) => {
      const stats = statSync(join(repo, path));
      return stats.isFile() ? `${path} ${stats.size}` : path;
    });
}

export const spools = (daemon: Daemon) =>
  listFiles(daemon.dataDir).filter((path) => /-(bundle|revlogs)$/.test(path));

/** Sends a wire command as hg would. */
export async function send(url: string, query: string, body?: Uint8Array | string, headers = {}) {
  const address = new URL(`?${query}`, url);
  const credentials = btoa(`${address.username}:${decodeURIComponent(address.password)}`);
  const authorization = address.username && { authorization: `Basic ${credentials}` };
  Object.assign(address, { username: '', password: '' });
  const media = 'application/mercurial-0.1';
  const response = await fetch(address, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { accept: media, 'content-type': media, ...authorization, ...headers },
    body,
  });
  return { status: response.status, text: await response.text() };
}

/** `heads` is "force" in hexadecimal. */
export const UNBUNDLE = 'cmd=unbundle&heads=666f726365';

/** Starts a request and leaves the rest to the caller. It reads nothing of the reply. */
export async function openRequest(url: string, query: string, length: number) {
  const { hostname, port, pathname } = new URL(url);
  const socket = connect(Number(port), hostname).on('error', () => {});
  atEnd(() => socket.destroy());
  await once(socket, 'connect');
  const head = [
    `POST ${pathname}?${query} HTTP/1.1`,
    `Host: ${hostname}`,
    `Authorization: Basic ${btoa(`${admin.username}:${admin.password}`)}`,
    'Accept: application/mercurial-0.1',
    'Content-Type: application/mercurial-0.1',
    `Content-Length: ${length}`,
  ];
  socket.write(`${head.join('\r\n')}\r\n\r\n`);
  return socket;
}

/** The ids of the daemon's Mercurial processes. */
export async function hgProcesses(daemon: Daemon) {
  const { stdout } = await attempt('pgrep', ['-P', String(daemon.pid), '-f', 'faliro-serve']);
  return stdout.split('\n').filter(Boolean).map(Number);
}

export async function isRunning(pid: number) {
  const { stdout } = await attempt('ps', ['-o', 'stat=', '-p', String(pid)]);
  return /^\s*[^Z\s]/.test(stdout);
}

/** A repository with two changesets, whose manifest lists these addresses. The first is in `start.hg`, in its cache. */
export async function withCloneBundle(daemon: Daemon, addresses: string[]) {
  const [repo, local] = [await serverRepo(daemon, '[extensions]\nclonebundles ='), await localRepo()];
  const bundle = join(repo.path, '.hg/bundle-cache/start.hg');
  mkdirSync(dirname(bundle));
  await hg(local, 'bundle', '--all', '--type=gzip-v2', bundle);
  await commit(local, { later: 'two\n' });
  await hg(local, 'push', repo.url);
  const lines = addresses.map((address) => `${address} BUNDLESPEC=gzip-v2\n`);
  writeFileSync(join(repo.path, '.hg/clonebundles.manifest'), lines.join(''));
  return { ...repo, local, bundle };
}
