import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Daemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { git, hg } from '../../../../support/run.ts';

/** A content of null removes the file. */
function write(dir, files) {
  for (const [name, content] of Object.entries<any>(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    if (content === null) rmSync(join(dir, name));
    else writeFileSync(join(dir, name), content);
  }
}

/** The same steps with either stock client. `commit` returns the hash. */
export const systems = [
  {
    type: 'git',
    main: 'main',
    init: async () => {
      const dir = tempFolder();
      await git(dir, 'init', '-b', 'main');
      return dir;
    },
    commit: async (dir, files, { branch = '', on = '', amend = false } = {}) => {
      if (branch || on) await git(dir, 'checkout', ...(branch ? ['-b', branch] : []), ...(on ? [on] : []));
      write(dir, files);
      await git(dir, 'add', '-A');
      await git(dir, 'commit', '-m', Object.keys(files).join(), ...(amend ? ['--amend'] : []));
      return git(dir, 'rev-parse', 'HEAD');
    },
    push: (dir, url, branch) => git(dir, 'push', '--force', url, branch),
    heads: (path) => git(path, 'for-each-ref', '--format=%(objectname)', 'refs/heads'),
    verify: (path) => git(path, 'fsck', '--strict', '--no-dangling'),
  },
  {
    type: 'hg',
    main: 'default',
    init: async () => {
      const dir = tempFolder();
      await hg(dir, 'init');
      return dir;
    },
    commit: async (dir, files, { branch = '', on = '', amend = false } = {}) => {
      if (on) await hg(dir, 'update', on);
      if (branch) writeFileSync(join(dir, '.hg/branch'), branch);
      if (amend) await hg(dir, 'phase', '--force', '--draft', '.').catch(() => {});
      write(dir, files);
      const options = amend ? ['--amend'] : [];
      const output = await hg(dir, 'commit', '--debug', '-Am', Object.keys(files).join(), ...options);
      return [...output.matchAll(/committed changeset \d+:(\w{40})/g)].at(-1)![1];
    },
    push: (dir, url, branch) => hg(dir, 'push', '--force', '-r', branch, url),
    heads: (path) => hg(path, 'log', '--hidden', '-r', 'head()', '-T{node}\n'),
    verify: (path) => hg(path, 'verify', '-q'),
  },
];

export const addToHgrc = (path, text) => appendFileSync(join(path, '.hg/hgrc'), text);

export const numbered = (count) => Array.from({ length: count }, (_, at) => `line ${at + 1}\n`).join('');

export async function fork(daemon: Daemon, repo, name, as) {
  const { jobId } = await daemon.rpc('repo.fork', { repo, name, private: true }, as);
  await until(async () => (await daemon.rpc('job.get', { id: jobId })).finishedAt, 'the fork');
}

/** Calls on one pull request. */
export function requestOf(daemon: Daemon, repo, id) {
  const call = (name, params = {}, as?) => daemon.rpc(`pullRequest.${name}`, { repo, id, ...params }, as);
  const waitFor = (isSo, what) =>
    until(async () => {
      const request = await call('get');
      return isSo(request) && request;
    }, what);
  return {
    id,
    call,
    waitFor,
    iteration: (number) => waitFor(({ iterations }) => iterations.length >= number, `iteration ${number}`),
    comment: (params, as?) => daemon.rpc('comment.create', { repo, pullRequestId: id, ...params }, as),
    comments: async (params = {}, as?) =>
      (await daemon.rpc('comment.list', { repo, pullRequestId: id, ...params }, as)).items,
    /** Each changed file with its added lines. */
    async added(params = {}, as?) {
      const { items } = await call('listDiffs', params, as);
      const textOf = ({ tokens }) => tokens.map(([text]) => text).join('');
      const linesOf = ({ hunks }) =>
        hunks
          .flat()
          .filter(({ before }) => before === null)
          .map(textOf);
      return Object.fromEntries(items.map((file) => [(file.after ?? file.before).path, linesOf(file)]));
    },
    async merge(params = {}, as?) {
      const { head, targetHead } = await call('checkMerge', {}, as);
      return call('merge', { head, targetHead, ...params }, as);
    },
  };
}

export async function openRequest(daemon: Daemon, params, as?) {
  return requestOf(daemon, params.repo, (await daemon.rpc('pullRequest.create', params, as)).id);
}

export const jobsDone = (daemon: Daemon) =>
  until(
    async () =>
      (await daemon.rpc('job.list')).items.every(
        ({ kind, finishedAt }) => finishedAt || !kind.startsWith('pullRequest.'),
      ),
    'the jobs of pull requests',
  );

export const faultsOf = (daemon: Daemon) => daemon.log().filter(({ level }) => level === 'error');
