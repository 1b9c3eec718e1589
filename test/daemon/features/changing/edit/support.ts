import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Daemon } from '../../../../support/daemon.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { git, hg } from '../../../../support/run.ts';

/** The same steps with either stock client. */
export const systems = [
  {
    type: 'git',
    branch: 'main',
    async seed(dir, url) {
      await git(dir, 'init', '-b', 'main');
      await git(dir, 'add', '.');
      await git(dir, 'commit', '-m', 'seed');
      await git(dir, 'tag', 'v1');
      await git(dir, 'push', url, 'main', 'v1');
    },
    clone: (dir, url) => git(dir, 'clone', url, '.'),
    verify: (path) => git(path, 'fsck', '--strict', '--no-dangling'),
    log: (path) => git(path, 'log', '--all', '--topo-order', '--format=%H|%an <%ae>|%s'),
  },
  {
    type: 'hg',
    branch: 'default',
    async seed(dir, url) {
      await hg(dir, 'init');
      await hg(dir, 'commit', '-Am', 'seed');
      await hg(dir, 'tag', 'v1');
      await hg(dir, 'push', url);
    },
    clone: (dir, url) => hg(dir, 'clone', url, '.'),
    verify: (path) => hg(path, 'verify'),
    log: (path) => hg(path, 'log', '-T{node}|{author}|{desc|firstline}\n'),
  },
];

/** A path on disk for a name that has a character for each byte. */
export const onDisk = (dir, name) => Buffer.from(join(dir, name), 'latin1');

export function folderWith(files) {
  const dir = tempFolder();
  for (const [name, content] of Object.entries<any>(files)) {
    mkdirSync(onDisk(dir, dirname(name)), { recursive: true });
    writeFileSync(onDisk(dir, name), content, { mode: name.endsWith('.sh') ? 0o755 : 0o644 });
  }
  return dir;
}

/** Calls on one repository, as the page makes them. */
export function editorOf(daemon: Daemon, repo, as?) {
  const open = (params = {}) => daemon.rpc('file.open', { repo, ...params }, as);
  const send = (kind, { branch, parent }, params) =>
    daemon.rpc(`file.${kind}`, { repo, branch, parent, ...params }, as);
  const change = async (kind, params, rev?) => send(kind, await open({ rev }), params);
  return { open, send, change };
}
