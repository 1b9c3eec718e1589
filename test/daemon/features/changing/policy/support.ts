import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Daemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { git, hg, tryGit, tryHg } from '../../../../support/run.ts';

let count = 0;

/** The same steps with either stock client. Those that reach the server resolve whatever their exit code. */
export const clients = [
  {
    type: 'git',
    branch: 'main',
    init: (dir) => git(dir, 'init', '-b', 'main'),
    async commit(dir, content: string | Uint8Array = `${++count}\n`) {
      writeFileSync(join(dir, `file${++count}`), content);
      await git(dir, 'add', '.');
      await git(dir, 'commit', '-m', 'a change');
    },
    head: (dir) => git(dir, 'rev-parse', 'HEAD'),
    push: (dir, url) => tryGit(dir, 'push', url, 'main'),
    pull: (dir, url) => tryGit(dir, 'pull', '--ff-only', url, 'main'),
    clone: (url, dir = tempFolder()) => tryGit(dir, 'clone', url, '.'),
  },
  {
    type: 'hg',
    branch: 'default',
    init: (dir) => hg(dir, 'init'),
    async commit(dir, content: string | Uint8Array = `${++count}\n`) {
      writeFileSync(join(dir, `file${++count}`), content);
      await hg(dir, 'commit', '-Am', 'a change');
    },
    head: (dir) => hg(dir, 'log', '-r.', '-T{node}'),
    push: (dir, url) => tryHg(dir, 'push', url),
    pull: (dir, url) => tryHg(dir, 'pull', '-u', url),
    clone: (url, dir = tempFolder()) => tryHg(dir, 'clone', url, '.'),
  },
];
export const [gitClient, hgClient] = clients;

/** An empty public repository that `writers` can push to, and a local one with a commit. */
export async function project(daemon: Daemon, client, writers: { id: number }[] = [], options = {}) {
  const repo = `${client.type}${++count}`;
  const url = await daemon.createRepo(repo, client.type, options);
  for (const { id } of writers) await daemon.rpc('repo.grant', { repo, user: id, level: 'write' });
  const dir = tempFolder();
  await client.init(dir);
  await client.commit(dir);
  return {
    repo,
    url,
    dir,
    urlFor: (user) => daemon.repoUrl(repo, user),
    holder: async () => (await daemon.rpc('repo.get', { repo })).lock?.username,
    refs: () => daemon.rpc('repo.listRefs', { repo }),
    /** Oldest first. */
    events: async (...types: string[]) => (await daemon.rpc('journal.list', { repo, types })).items.reverse(),
  };
}

/** Returns the output. */
export async function succeeds(command: Promise<{ code: number; output: string }>) {
  const { code, output } = await command;
  assert.equal(code, 0, output);
  return output;
}

export async function fails(command: Promise<{ code: number; output: string }>, ...expected: RegExp[]) {
  const { code, output } = await command;
  assert.notEqual(code, 0, output);
  for (const pattern of expected) assert.match(output, pattern);
  return output;
}
