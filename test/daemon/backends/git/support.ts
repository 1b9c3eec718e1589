import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { admin, type Daemon } from '../../../support/daemon.ts';
import { listFiles, seededBytes, tempFolder, until } from '../../../support/fixtures.ts';
import { git, run } from '../../../support/run.ts';

export const ZERO = '0'.repeat(40);

let repoCount = 0;

/** A new repository on the server. */
export async function serverRepo(daemon: Daemon, options = {}) {
  const name = `repo${++repoCount}`;
  const url = await daemon.createRepo(name, 'git', options);
  return { name, url, path: daemon.repoPath(name) };
}

/** Commits the files, making the repository first if there is none. Returns the commit's id. */
export async function commit(repo: string, files: Record<string, string | Uint8Array>) {
  if (!existsSync(join(repo, '.git'))) await git(repo, 'init', '--initial-branch=main');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(repo, name)), { recursive: true });
    writeFileSync(join(repo, name), content);
  }
  await git(repo, '-c', 'core.compression=0', 'add', '--all');
  await git(repo, 'commit', '--message=a change');
  return git(repo, 'rev-parse', 'HEAD');
}

/** A local repository with one commit on `main`. */
export async function localRepo(files: Parameters<typeof commit>[1] = { 'src/file': 'one\n' }) {
  const repo = tempFolder();
  await commit(repo, files);
  return repo;
}

/** A local repository whose push is about this many bytes. */
export const repoOfSize = (bytes: number) => localRepo({ large: seededBytes(String(bytes), bytes) });

export async function clone(url: string, ...options: string[]) {
  const repo = tempFolder();
  await git(repo, 'clone', ...options, url, '.');
  return repo;
}

/** Branches and tags with their ids, a character for each byte. */
export async function refsOf(repo: string) {
  const args = ['for-each-ref', '--format=%(refname) %(objectname)', 'refs/heads', 'refs/tags'];
  return (await run('git', args, { cwd: repo })).bytes.toString('latin1');
}

export const refNames = async (repo: string) =>
  (await git(repo, 'for-each-ref', '--format=%(refname:lstrip=2)')).split('\n').filter(Boolean);

/** A fresh clone passes `git fsck` and has the same refs as `expected`. */
export async function assertSound(url: string, expected: string) {
  const copy = await clone(url, '--bare');
  await git(copy, 'fsck', '--full');
  assert.equal(await refsOf(copy), await refsOf(expected));
}

export function setHook(repo: string, name: string, script: string) {
  writeFileSync(join(repo, 'hooks', name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
}

/** Makes a hook of the repository wait, and with it the push. It gives up when the test file ends. */
export function holdAt(repo: string, hook: string) {
  const flags = tempFolder();
  // Newer versions of git also call it before they take their locks.
  const start = hook === 'reference-transaction' ? '[ $1 != preparing ] || exit 0; ' : '';
  setHook(
    repo,
    hook,
    `${start}touch ${flags}/$$; while [ -d ${flags} -a ! -e ${flags}/go ]; do sleep 0.1; done`,
  );
  return {
    reached: (pushes = 1) => until(() => readdirSync(flags).length >= pushes, `the ${hook} hook`),
    release: () => writeFileSync(join(flags, 'go'), ''),
  };
}

/** The paths and sizes in a repository. */
export function contents(repo: string) {
  return listFiles(repo).map((path) => {
    const stats = statSync(join(repo, path));
    return stats.isFile() ? `${path} ${stats.size}` : path;
  });
}

/** Runs `push`, which must leave the repository as it was, and returns its result. */
export async function inVain<Result>(path: string, push: () => Promise<Result>) {
  const before = contents(path);
  const result = await push();
  assert.deepEqual(contents(path), before);
  return result;
}

export const packsOf = (repo: string) =>
  readdirSync(join(repo, 'objects/pack'))
    .filter((name) => name.endsWith('.pack'))
    .map((name) => join(repo, 'objects/pack', name));

export const isReceiving = (repo: string) =>
  readdirSync(join(repo, 'objects')).some((name) => name.startsWith('tmp_'));

/** What happened to a repository since it was made, oldest first. */
export async function eventsOf(daemon: Daemon, name: string) {
  const { items } = await daemon.rpc('journal.list', { limit: 200 });
  return items.filter(({ type, subject }) => subject.name === name && type !== 'repo.created').toReversed();
}

export const pkt = (line: string) => `${(Buffer.byteLength(line) + 4).toString(16).padStart(4, '0')}${line}`;

/** The body of a push as git would send it. Each command is "before after ref". */
export function pushBody([first, ...rest]: string[], pack: Uint8Array = Buffer.alloc(0)) {
  const lines = [`${first}\0 report-status side-band-64k`, ...rest].map(pkt);
  return Buffer.concat([Buffer.from(`${lines.join('')}0000`), pack]);
}

/** A pack of what these revisions lead to. */
export const packOf = async (repo: string, ...revisions: string[]) =>
  (
    await run('git', ['pack-objects', '--revs', '--stdout'], {
      cwd: repo,
      input: `${revisions.join('\n')}\n`,
    })
  ).bytes;

/** Posts to a service of a repository, as the admin unless `headers` says otherwise. */
export async function post(url: string, service: string, body: Uint8Array | string, headers = {}) {
  const { origin, pathname } = new URL(url);
  const response = await fetch(`${origin}${pathname}/git-${service}`, {
    method: 'POST',
    headers: {
      'content-type': `application/x-git-${service}-request`,
      authorization: `Basic ${btoa(`${admin.username}:${admin.password}`)}`,
      ...headers,
    },
    body,
  });
  return { status: response.status, text: Buffer.from(await response.arrayBuffer()).toString('latin1') };
}
